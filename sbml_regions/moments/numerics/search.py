"""Collecting the distinct steady states at many parameter points."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from sbml_regions.moments.numerics.field import Field
from sbml_regions.moments.numerics.linear import Indices, Mask
from sbml_regions.moments.numerics.newton import newton, onto_laws, relax
from sbml_regions.moments.numerics.tape import Floats

SAME_STATE = 1e-3
MAX_STATES = 32


@contextmanager
def quiet_arithmetic() -> Iterator[None]:
    """One BLAS thread, as the matrices are small, and no warnings, as NaN marks a failed start."""
    with _thread_pools().limit(limits=1), np.errstate(all="ignore"):
        yield


@cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 (brings its own BLAS, which must be loaded to be limited)

    return ThreadpoolController()


class Search:
    """The steady states with positive means found so far: `states[point, :counts[point]]`.

    `escaped` marks the points where a run of the dynamics left the positive states for good, and
    `successes` counts the starts from which Newton's method converged.
    """

    def __init__(self, field: Field, deadline: float | None = None) -> None:
        self.field = field
        self.deadline = deadline
        self.parameters = np.empty((0, len(field.reduced.free)))
        self.states = np.empty((0, 1, field.size))
        self.counts = np.empty(0, dtype=np.intp)
        self.escaped = np.empty(0, dtype=bool)
        self.successes = np.empty(0, dtype=np.intp)
        self._random = np.random.default_rng(0)

    def add_points(self, parameters: Floats) -> Indices:
        count, first = len(parameters), len(self.counts)
        self.parameters = np.vstack([self.parameters, parameters])
        self.states = np.vstack([self.states, np.full((count, *self.states.shape[1:]), np.nan)])
        # With nothing fluctuating, the empty state is the one steady state.
        self.counts = np.r_[self.counts, np.full(count, 0 if self.field.size else 1)]
        self.escaped = np.r_[self.escaped, np.zeros(count, dtype=bool)]
        self.successes = np.r_[self.successes, np.zeros(count, dtype=np.intp)]
        return np.arange(first, first + count)

    def found(self, points: Indices) -> tuple[Indices, Indices]:
        """For each state at these points, its point's place in `points` and its own number."""
        places, numbers = np.nonzero(np.arange(self.states.shape[1]) < self.counts[points, None])
        return places, numbers

    def polish(self, points: Indices, starts: Floats) -> None:
        """Run Newton's method from each start at its point, and keep what is new."""
        if self.field.size and len(points):
            states, converged = self._run(newton, self.field, starts, points)
            np.add.at(self.successes, points[converged], 1)
            self._keep(points[converged], states[converged])

    def scatter(self, points: Indices, starts: int) -> None:
        """Newton's method from random starts."""
        if not self.field.size:
            return
        for part in np.array_split(points, 1 + len(points) * starts // (4 * self.field.batch)):
            each = np.repeat(part, starts)
            means = self._random_means(each)
            if self.field.is_lna or not len(each):
                self.polish(each, means)
                continue
            roots, converged = self._run(newton, self.field.macroscopic, means, each)
            _, distinct = np.unique(
                np.c_[each, np.log(roots).round(3)][converged], axis=0, return_index=True
            )
            near = np.flatnonzero(converged)[distinct]
            # A closure's extra solutions have spreads as large as their means.
            exponent = self._random.uniform(0, 1.2, (len(each), 1))
            fano = np.maximum(means[:, : self.field.rank], 2) ** exponent
            guesses = [self.field.with_noise(roots[near], 1), self.field.with_noise(means, fano)]
            self.polish(np.r_[each[near], each], np.vstack(guesses))

    def follow(self, points: Indices, random_starts: int = 0) -> None:
        """Follow the dynamics from the initial amounts, and from random starts."""
        if not (self.field.size and len(points)):
            return
        initial = self.field.initial(self.parameters[points])
        means = np.where(initial > 0, initial, 1e-9 * self.field.unit)
        others = np.repeat(points, random_starts)
        each = np.r_[points, others]
        means = np.vstack([means, self._random_means(others)])
        ends, escaped = self._run(_relax_from_means, self.field, means, each)
        self.escaped[each[escaped]] = True
        self.polish(each, ends)

    def affordable(self, starts: int) -> int:
        """As many starts, or fewer for a large system."""
        return max(2, int(starts * min(1, 1000 / self.field.cost)))

    def explore(self, points: Indices, effort: int = 1) -> None:
        """A thorough search at points that have no neighbours to learn from."""
        starts = self.affordable(24 * effort)
        self.scatter(points, starts)
        self.follow(points, starts // 6)
        self.scatter(points, starts)

    def distance(self, points: Indices, states: Floats) -> Floats:
        """The relative distance from each state to the nearest one known at its point."""
        known = self.states[points]
        scale = np.maximum(self.field.scale(states)[:, None], np.abs(known))
        gaps = (np.abs(known - states[:, None]) / scale).max(axis=2, initial=0)
        return np.where(np.isnan(gaps), np.inf, gaps).min(axis=1)

    def _keep(self, points: Indices, states: Floats) -> None:
        while True:
            new = (self.distance(points, states) > SAME_STATE) & (self.counts[points] < MAX_STATES)
            points, states = points[new], states[new]
            if not len(points):
                return
            gaining, first = np.unique(points, return_index=True)
            if self.counts[gaining].max() == self.states.shape[1]:
                self.states = np.hstack([self.states, np.full_like(self.states[:, :1], np.nan)])
            self.states[gaining, self.counts[gaining]] = states[first]
            self.counts[gaining] += 1

    def _random_means(self, points: Indices) -> Floats:
        """Log-normal about the initial amounts or a known state, from near to far."""
        initial = self.field.initial(self.parameters[points])
        centres = np.where(initial > 0, initial, self.field.unit)
        number = (self._random.random(len(points)) * (self.counts[points] + 1)).astype(int)
        known = number < self.counts[points]
        centres[known] = self.states[points[known], number[known], : self.field.species]
        width = self._random.choice([1.0, 2.5, 5.0], (len(points), 1))
        together = self._random.normal(size=(len(points), 1))
        return centres * np.exp(width * (together + self._random.normal(size=centres.shape)))

    def _run(
        self, method: Callable[..., Any], field: Field, starts: Floats, points: Indices
    ) -> tuple[Floats, Mask]:
        parts = [
            method(field, starts[part], self.parameters[points[part]], self.deadline)
            for part in batches(len(points), field.batch)
        ]
        return np.vstack([ends for ends, _ in parts]), np.concatenate([flag for _, flag in parts])


def batches(count: int, size: int) -> list[slice]:
    return [slice(start, start + size) for start in range(0, count, size)]


def _relax_from_means(
    field: Field, means: Floats, parameters: Floats, deadline: float | None
) -> tuple[Floats, Mask]:
    starts = field.with_noise(onto_laws(field, means, parameters), 1e-3)
    return relax(field, starts, parameters, deadline)

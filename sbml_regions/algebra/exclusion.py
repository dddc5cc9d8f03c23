"""Proving that polynomials have no common zero in a box, by their Bernstein coefficients.

A polynomial whose Bernstein coefficients on a box have one sign has that sign on the box. Boxes
are halved until each is ruled out by one of the polynomials. The arithmetic is in integers, and
a failure to prove costs only time later, never correctness.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import product
from math import comb, lcm
from typing import Any

import numpy as np
from flint import fmpz_mat, fmpz_poly

from sbml_regions.algebra.polynomials import Poly
from sbml_regions.algebra.roots import Interval

HALVINGS_PER_AXIS = 9
MOST_BOXES = 400


class Patch:
    """One polynomial on one box. `inner` lists, by axis, the ends inside the whole box."""

    def __init__(self, weights: np.ndarray, inner: tuple[frozenset[int], ...]) -> None:
        self.weights = weights
        self.inner = inner
        self._halves: dict[int, tuple[Patch, Patch]] = {}

    @staticmethod
    def of(poly: Poly, box: Sequence[Interval]) -> "Patch":
        weights = np.zeros([max(int(power), 0) + 1 for power in poly.degrees()], dtype=object)
        for powers, coefficient in poly.terms():
            weights[tuple(map(int, powers))] = coefficient
        for axis, interval in enumerate(box):
            weights = _to_bernstein(weights, axis, interval)
        return Patch(np.vectorize(int, otypes=[object])(weights), (frozenset(),) * len(box))

    @cached_property
    def free_of_zeros(self) -> bool:
        """Zeros on the outer faces do not count, since ranges are open."""
        if self.weights.min() < 0 < self.weights.max():
            return False
        faces: Iterable[Any] = product(*(ends or [slice(None)] for ends in self.inner))
        return all(np.any(self.weights[face]) for face in faces)

    def halves(self, axis: int) -> tuple["Patch", "Patch"]:
        """By de Casteljau's scheme, scaled to stay whole."""
        if axis not in self._halves:
            rows = np.moveaxis(self.weights, axis, 0)
            lower, upper = [], []
            for shift in range(len(rows) - 1, -1, -1):
                lower.append(rows[:1] << shift)
                upper.append(rows[-1:] << shift)
                rows = rows[:-1] + rows[1:]
            self._halves[axis] = self._half(lower, axis, -1), self._half(upper[::-1], axis, 0)
        return self._halves[axis]

    def _half(self, rows: list[np.ndarray], axis: int, new_end: int) -> "Patch":
        inner = (*self.inner[:axis], self.inner[axis] | {new_end}, *self.inner[axis + 1 :])
        return Patch(np.moveaxis(np.concatenate(rows), 0, axis), inner)


def no_common_zero(patches: Sequence[Patch]) -> bool:
    """True if proved; False if they have a common zero in the open box, or come close to one."""
    sizes = np.max([patch.weights.shape for patch in patches], axis=0)
    axes = [axis for axis, size in enumerate(sizes) if size > 1]
    pending = [(tuple(patches), 0)]
    for _ in range(MOST_BOXES):
        group, depth = pending.pop()
        if not any(patch.free_of_zeros for patch in group):
            if depth == HALVINGS_PER_AXIS * len(axes):
                return False
            halves = (patch.halves(axes[depth % len(axes)]) for patch in group)
            pending += [(half, depth + 1) for half in zip(*halves, strict=True)]
        if not pending:
            return True
    return False


def _to_bernstein(weights: np.ndarray, axis: int, interval: Interval) -> np.ndarray:
    """Change basis along one axis. An infinite end is brought in by a projective map."""
    top = weights.shape[axis] - 1
    low, high = interval
    if top == 0:
        return weights
    if low is None and high is None:
        # No such map covers the whole line: give zero weights, which prove nothing.
        return np.zeros_like(np.take(weights, [0, 0], axis))
    start = (-1, 0) if low is None else (low.p, low.q)
    end = (1, 0) if high is None else (high.p, high.q)
    if low is not None and high is not None:
        start, end = (low.p * high.q, low.q * high.q), (high.p * low.q, low.q * high.q)
    numerator, denominator = fmpz_poly([start[0], end[0]]), fmpz_poly([start[1], end[1]])
    images = [numerator**power * denominator ** (top - power) for power in range(top + 1)]
    scale = lcm(*(comb(top, i) for i in range(top + 1)))
    change = fmpz_mat([[p[i] * (scale // comb(top, i)) for p in images] for i in range(top + 1)])
    rows = np.moveaxis(weights, axis, 0)
    changed = change * fmpz_mat(rows.reshape(top + 1, -1).tolist())
    return np.moveaxis(np.array(changed.entries(), dtype=object).reshape(rows.shape), 0, axis)

"""Proving that equations and inequalities have no solution in a box, by Bernstein coefficients.

A polynomial whose Bernstein coefficients on a box have one sign has that sign on the box. Boxes
are split until each is ruled out. The arithmetic is in integers or certified balls, and a failure
to prove costs only time later, never correctness.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from flint import arb_mat, ctx, fmpq, fmpz_mat, fmpz_poly

from sbml_regions.algebra.polynomials import Poly, height, variables
from sbml_regions.algebra.roots import Interval, midpoint
from sbml_regions.algebra.spread import SERIAL, Spread

SPLITS_PER_AXIS = 22
LARGEST_LEAD = 16  # in splits, of one axis over another
MOST_EXACT_BITS = 800
BALL_PRECISION = 384
LONG_SEARCH, PIECES = 0.3, 32  # one with this budget is cut into pieces, each with all of it

# Ends as (numerator, denominator), with infinity as (1, 0): plain integers are quick to hash.
End = tuple[int, int]
Span = tuple[End, End]
Box = tuple[Span, ...]
_WHOLE_LINE = ((-1, 0), (1, 0))


class Look(NamedTuple):
    """The sign throughout a part, faces included unless they are the whole box's; or else 0.

    Then `unrest` gives, by axis, the share of the rows of coefficients that change sign along it.
    """

    sign: int
    unrest: dict[int, float]


class Bernstein:
    """One polynomial's signs on the parts of one open box."""

    def __init__(self, poly: Poly, box: Sequence[Interval]) -> None:
        self.whole = tuple((_end(low, -1), _end(high, 1)) for low, high in box)
        self._arguments = poly, tuple(box)
        self.axes = variables(poly)
        columns = list(zip(*poly.monoms(), strict=True))
        # On a positive range, a variable that appears only in powers is replaced by that power.
        self._strides = [math.gcd(*columns[v]) if _positive(box[v]) else 1 for v in self.axes]
        self._shape = [int(max(columns[v])) // s + 1 for v, s in self._axes_and_strides()]
        table = np.zeros(self._shape, dtype=object)
        for powers, coefficient in poly.terms():
            table[tuple(int(powers[v]) // s for v, s in self._axes_and_strides())] = coefficient
        self._matrix = (
            fmpz_mat if height(poly) + 10 * poly.total_degree() <= MOST_EXACT_BITS else arb_mat
        )
        self._latest: list[tuple[object, list[Any]]] = [((), table.ravel().tolist())]
        self._looks: dict[Box, Look] = {}
        self.seconds = 5e-5 + table.size * (10 + sum(self._shape)) * 7e-8

    def __reduce__(self) -> tuple[object, ...]:
        return Bernstein, self._arguments

    def _axes_and_strides(self) -> list[tuple[int, int]]:
        return list(zip(self.axes, self._strides, strict=True))

    def look(self, part: Box) -> Look:
        key = tuple(part[axis] for axis in self.axes)
        if key not in self._looks:
            self._looks[key] = Look(0, {}) if _WHOLE_LINE in key else self._look(key)
        return self._looks[key]

    def _look(self, key: Box) -> Look:
        weights = self._weights(key)
        signs = np.array([1 if w > 0 else -1 if w < 0 else 0 for w in weights], dtype=np.int8)
        table, sign = signs.reshape(self._shape), int(signs.max() + signs.min() > 0) * 2 - 1
        if (signs == sign).all():
            return Look(sign, {})
        inner_ends: list[list[Any]] = [
            [end for end in (0, -1) if interval[end] != self.whole[axis][end]] or [slice(None)]
            for axis, interval in zip(self.axes, key, strict=True)
        ]
        # Exact zeros do no harm unless they fill a face. A ball around zero is not one.
        if (
            not (signs == -sign).any()
            and all(weights[index] == 0 for index in np.flatnonzero(signs == 0))
            and all(np.any(table[face]) for face in product(*inner_ends))
        ):
            return Look(sign, {})
        changes = (np.diff(table, axis=n).any(axis=n).mean() for n in range(table.ndim))
        return Look(0, dict(zip(self.axes, changes, strict=True)))

    def _weights(self, key: Box) -> list[Any]:
        """Change basis one axis at a time; each transposition brings the next axis to the front."""
        for step, (size, stride) in enumerate(zip(self._shape, self._strides, strict=True), 1):
            if step < len(self._latest) and self._latest[step][0] == key[:step]:
                continue
            entries = self._latest[step - 1][1]
            with ctx.workprec(BALL_PRECISION):
                change = _basis_change(size - 1, key[step - 1], stride, self._matrix)
                changed = change * self._matrix(size, len(entries) // size, entries)
            self._latest[step:] = [(key[:step], changed.transpose().entries())]
        return self._latest[-1][1]


def _end(value: fmpq | None, side: int) -> End:
    return (side, 0) if value is None else (int(value.p), int(value.q))


def _positive(interval: Interval) -> bool:
    return interval[0] is not None and interval[0] >= 0


@lru_cache(maxsize=512)
def _basis_change(top: int, span: Span, stride: int, matrix: type) -> Any:
    """From powers of x to powers of u, with x = (low + high u) / (1 + u); infinity is 1/0."""
    start, end = ((top_part**stride, bottom_part**stride) for top_part, bottom_part in span)
    numerator, denominator = fmpz_poly([start[0], end[0]]), fmpz_poly([start[1], end[1]])
    images = [denominator**top]
    for _ in range(top):
        images.append(images[-1] // denominator * numerator)
    return matrix([[image[row] for image in images] for row in range(top + 1)])


def no_solution(
    zero: Sequence[Bernstein],
    nonnegative: Sequence[tuple[Bernstein, Bernstein]] = (),
    *,
    seconds: float,
    scales: Mapping[int, fmpq] | None = None,
    spread: Spread = SERIAL,
) -> bool:
    """True if proved: wherever all of `zero` vanish, a quotient in `nonnegative` is negative.

    `seconds` is a budget in estimated time, so that results do not depend on the machine.
    `scales` says where to split an unbounded axis first.
    """
    search = _Search(zero, nonnegative, scales or {})
    pending = [search.start()]
    if seconds < LONG_SEARCH:
        return search.clears(seconds, pending[0])
    while 0 < len(pending) < PIECES:
        if (halves := search.halves(pending.pop(0))) is None:
            return False
        pending += halves
    return spread.all(partial(search.clears, seconds), pending)


_Piece = tuple[Box, dict[int, int]]  # and how often each axis has been split


@dataclass
class _Search:
    zero: Sequence[Bernstein]
    nonnegative: Sequence[tuple[Bernstein, Bernstein]]
    scales: Mapping[int, fmpq]
    spent: float = 0

    def start(self) -> _Piece:
        members = [*self.zero, *(part for quotient in self.nonnegative for part in quotient)]
        return self.zero[0].whole, {axis: 0 for member in members for axis in member.axes}

    def clears(self, seconds: float, piece: _Piece) -> bool:
        pending, self.spent = [piece], 0
        while pending and self.spent <= seconds:
            if (halves := self.halves(pending.pop())) is None:
                return False
            pending += halves
        return not pending

    def _sign(self, member: Bernstein, part: Box) -> int:
        self.spent += member.seconds
        return member.look(part).sign

    def halves(self, piece: _Piece) -> list[_Piece] | None:
        """What is left to rule out of a piece; None if it is too small to split."""
        part, splits = piece
        if any(self._sign(member, part) for member in self.zero):
            return []
        signs = ((self._sign(top, part), bottom) for top, bottom in self.nonnegative)
        if any(top and top * self._sign(bottom, part) < 0 for top, bottom in signs):
            return []
        fewest = min(splits.values(), default=SPLITS_PER_AXIS)
        if fewest >= SPLITS_PER_AXIS:
            return None
        unrest = [member.look(part).unrest for member in self.zero]
        axis = max(
            (axis for axis, count in splits.items() if count < fewest + LARGEST_LEAD),
            key=lambda axis: (sum(each.get(axis, 0) for each in unrest), -splits[axis]),
        )
        low, high = part[axis]
        ends = (fmpq(*end) if end[1] else None for end in (low, high))
        middle = _end(_split(next(ends), next(ends), self.scales.get(axis, fmpq(1))), 0)
        return [
            ((*part[:axis], half, *part[axis + 1 :]), splits | {axis: splits[axis] + 1})
            for half in ((low, middle), (middle, high))
        ]


def _split(low: fmpq | None, high: fmpq | None, scale: fmpq) -> fmpq:
    if low is None:
        return fmpq(0) if high is None else -_split(-high, None, scale)
    if high is None:
        return scale if low < scale else 8 * low
    return midpoint(low, high, ratio=4)

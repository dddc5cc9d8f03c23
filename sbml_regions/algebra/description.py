"""A short condition, a union of intersections of inequalities, that picks out some cells."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import and_, or_

from sbml_regions.algebra.cellmap import CellMap
from sbml_regions.algebra.cells import Point
from sbml_regions.algebra.polynomials import Fibres, Poly, rational
from sbml_regions.algebra.roots import Interval, RealRoot, real_roots


@dataclass(frozen=True)
class Inequality:
    """With no `index`, `poly > 0`; or `poly < 0` if not `above`.

    With one, `variable` is above, or else below, that root of `poly` within its range. Roots count
    up from 1 or down from -1; a missing one is infinite, at the end that the count runs towards.
    """

    poly: Poly
    above: bool
    variable: int
    index: int = 0


# An inequality, and the cells where it holds as the bits of an integer.
_Choice = tuple[Inequality, int]


def describe(cells: CellMap[bool]) -> list[list[Inequality]]:
    """Alternatives, one of which holds whole in each cell labelled True, and none in the others.

    The signs of the separating polynomials come first; then their roots; then all walls.
    """
    cylinders = cells.cylinders
    paths, points = zip(*cylinders.samples(), strict=True)
    inside = _bits([cells.labels[path] for path in paths])
    outside = (1 << len(paths)) - 1 - inside
    if not (inside and outside):
        return [[]] if inside else []
    separating = cells.separating()
    walls = [fibres for level in cylinders.fibres for fibres in level]
    last = cylinders.levels[-1]
    real = [f for f in walls if f.poly in (separating if f.poly in last else cells.border)]
    choices: list[_Choice] = []
    for group in (real, [fibres for fibres in walls if fibres not in real]):
        for indexed in (False, True):
            for fibres in group:
                interval = cylinders.box[fibres.variable]
                choices += (
                    _by_roots(fibres, interval, points) if indexed else _by_sign(fibres, points)
                )
            if (cover := _cover(choices, inside, outside)) is not None:
                return cover
    raise AssertionError("the walls tell all cells apart")


def _bits(truths: Sequence[bool]) -> int:
    return sum(truth << place for place, truth in enumerate(truths))


def _both_ways(fibres: Fibres, index: int, above: Sequence[bool]) -> Iterator[_Choice]:
    for side in (True, False):
        yield (
            Inequality(fibres.poly, side, fibres.variable, index),
            _bits([a == side for a in above]),
        )


def _by_sign(fibres: Fibres, points: Sequence[Point]) -> Iterator[_Choice]:
    poly = rational(fibres.poly)
    return _both_ways(fibres, 0, [poly.subs(point).leading_coefficient() > 0 for point in points])


def _by_roots(fibres: Fibres, interval: Interval, points: Sequence[Point]) -> Iterator[_Choice]:
    below, above = [], []
    previous, roots = None, list[RealRoot]()
    for point in points:
        if (fibre := fibres.over(point)) != previous:
            previous, roots = fibre, real_roots(fibre, interval)
        below.append(sum(root.compare(point[fibres.variable]) < 0 for root in roots))
        above.append(len(roots) - below[-1])
    for index in range(1, max(below) + 1):
        yield from _both_ways(fibres, index, [count >= index for count in below])
    for index in range(1, max(above) + 1):
        yield from _both_ways(fibres, -index, [count < index for count in above])


def _cover(choices: Sequence[_Choice], inside: int, outside: int) -> list[list[Inequality]] | None:
    """Greedily; None if the choices cannot tell some inside cell from an outside one."""
    terms: list[list[_Choice]] = []
    left = inside
    while left:
        term = _term(choices, left, left, outside) or _term(choices, left & -left, left, outside)
        if term is None:
            return None
        terms.append(term)
        left &= ~_holds(term)
    for term in list(terms):
        if reduce(or_, (_holds(other) for other in terms if other is not term), 0) == inside:
            terms.remove(term)
    return [[inequality for inequality, _ in term] for term in terms]


def _holds(term: Sequence[_Choice]) -> int:
    return reduce(and_, (cells for _, cells in term), -1)


def _term(choices: Sequence[_Choice], seed: int, wanted: int, outside: int) -> list[_Choice] | None:
    """An intersection that holds on `seed`, on much of `wanted`, and nowhere outside."""
    usable = [choice for choice in choices if choice[1] & seed == seed]
    if _holds(usable) & outside:
        return None
    term: list[_Choice] = []
    while wrong := _holds(term) & outside:

        def merit(choice: _Choice, wrong: int = wrong) -> tuple[int, bool, int]:
            inequality, cells = choice
            gain = (wrong & ~cells).bit_count() * (_holds(term) & wanted & cells).bit_count()
            return gain, not inequality.index, -len(inequality.poly)

        term.append(max(usable, key=merit))
    for choice in list(term):
        if not _holds([other for other in term if other is not choice]) & outside:
            term.remove(choice)
    return term

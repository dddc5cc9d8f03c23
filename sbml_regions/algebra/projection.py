"""Projection: the polynomials that cut a box into open cylindrical cells.

Within the box, the roots in one variable can change only where two meet or one crosses the box's
face. A discriminant or resultant is skipped when its curves provably do not meet in the box.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import combinations, islice, product

from sbml_regions.algebra.bernstein import Bernstein
from sbml_regions.algebra.cells import Cylinders, Point
from sbml_regions.algebra.exclusion import SPLITS_PER_AXIS, no_solution
from sbml_regions.algebra.polynomials import (
    Fibres,
    Poly,
    at_value,
    degree,
    factors,
    from_univariate,
    initial,
    univariate,
    variables,
)
from sbml_regions.algebra.resultants import Eliminant
from sbml_regions.algebra.roots import (
    Interval,
    RealRoot,
    gaps,
    merge,
    merged_roots,
    real_roots,
    simple_between,
)
from sbml_regions.algebra.spread import SERIAL, Spread

# Estimated seconds. A resultant is worth avoiding above the first; an attempt gets a part of its
# cost, up to the second.
CHEAP, LONGEST_ATTEMPT, ATTEMPT_SHARE = 0.002, 20, 0.15
FEWEST_SPLITS = 10  # of each axis, before an attempt gives up; proofs seldom need more
# Factoring in one variable only shortens formulas, and is slow above this degree.
LARGEST_FACTORED_DEGREE = 60


@dataclass(eq=False)
class _Curve:
    poly: Poly
    box: Sequence[Interval]
    shadows: dict[object, list["_Curve"]] = field(default_factory=dict)
    meetings: dict[object, Eliminant | None] = field(default_factory=dict)

    turns: dict[int, Callable[[], list[Poly]]] = field(default_factory=dict)

    @cached_property
    def signs(self) -> Bernstein:
        return Bernstein(self.poly, self.box)

    @cached_property
    def roots(self) -> list[RealRoot]:
        """Of a polynomial in one variable."""
        return _roots_in(self.box, self.poly)

    @cached_property
    def may_vanish(self) -> bool:
        used = variables(self.poly)
        if len(used) == 1:
            return bool(self.roots)
        middle = {variable: simple_between(*self.box[variable]) for variable in used}
        if real_roots(Fibres(self.poly, used[-1]).over(middle), self.box[used[-1]]):
            return True
        return not no_solution([self.signs], seconds=60 * self.signs.seconds)

    def faces(self, variable: int) -> list[Poly]:
        """Zero where a root in `variable` leaves its range."""
        return [
            initial(self.poly, variable) if end is None else at_value(self.poly, variable, end)
            for end in self.box[variable]
        ]

    def meeting(self, other: "_Curve | None", variable: int, spread: Spread) -> Eliminant | None:
        """The resultant with another curve, or else the discriminant; None if it is not needed."""
        if (other, variable) not in self.meetings:
            partner = other or _Curve(self.poly.derivative(variable), self.box)
            found = None
            if degree(partner.poly, variable) > 0:
                found = Eliminant(self.poly, partner.poly, variable)
                cost = found.seconds
                if cost > CHEAP and _never_meet(partner, self, cost, spread):
                    found = None
            self.meetings[other, variable] = found
        return self.meetings[other, variable]


class Projector:
    """Builds decompositions of one box, and remembers its work from one to the next."""

    def __init__(self, box: Sequence[Interval], spread: Spread = SERIAL) -> None:
        self.box = tuple(box)
        self.spread = spread
        self._curves: list[_Curve] = []

    def offer_turns(self, poly: Poly, variable: int, turns: Callable[[], list[Poly]]) -> None:
        """Offer a cheaper stand-in for the discriminant of a curve that never crosses itself."""
        self._curve(poly).turns[variable] = turns

    def in_box(self, polys: Iterable[Poly]) -> list[Poly]:
        """Without the polynomials that provably have no zero in the box."""
        return [poly for poly in polys if self._curve(poly).may_vanish]

    def cylinders(self, border: Sequence[Poly], order: Sequence[int] | None = None) -> Cylinders:
        """The cells off `border`, whose members are irreducible and distinct."""
        curves = [self._curve(poly) for poly in self.in_box(border)]
        order = order or self._order(curves)
        levels: list[list[_Curve]] = []
        for variable in reversed(order):
            level = [curve for curve in curves if degree(curve.poly, variable) > 0]
            curves = [curve for curve in curves if curve not in level]
            if variable != order[0]:
                curves = list(dict.fromkeys([*curves, *self._project(level, variable)]))
            levels.insert(0, level)
        polys = tuple(tuple(curve.poly for curve in level) for level in levels)
        base = merge([curve.roots for curve in levels[0]], self.box[order[0]]) if order else []
        return Cylinders(self.box, tuple(order), polys, base)

    def scattered(self) -> Iterator[Point]:
        """Points near the box's corners, or along a few of its edges if there are many."""
        sides = []
        for low, high in self.box:
            middle = simple_between(low, high)
            lower, upper = simple_between(low, middle), simple_between(middle, high)
            sides.append((simple_between(low, lower), simple_between(upper, high)))
        return (dict(enumerate(corner)) for corner in islice(product(*sides), 8))

    def probes(self, border: Sequence[Poly]) -> Iterator[Point]:
        """Some points off `border`, found without projecting: on a line through the box."""
        if self.box:
            *first, last = range(len(self.box))
            point = {variable: simple_between(*self.box[variable]) for variable in first}
            line = [Fibres(poly, last).over(point) for poly in border]
            if not any(poly.is_zero() for poly in line):
                for value in gaps(merged_roots(line, self.box[last]), self.box[last]):
                    if all(poly(value) for poly in line):
                        yield {**point, last: value}

    def _order(self, curves: Sequence[_Curve]) -> list[int]:
        """The variable of least degree is projected away first (Brown's heuristic).

        In a plane the other one is, if that avoids a slow discriminant.
        """

        def weight(variable: int) -> list[int]:
            return sorted((degree(curve.poly, variable) for curve in curves), reverse=True)

        def cost(variable: int) -> float:
            needed = (curve.meeting(None, variable, self.spread) for curve in curves)
            return sum(discriminant.seconds for discriminant in needed if discriminant)

        order = sorted(range(len(self.box)), key=weight, reverse=True)
        for variable in (variable for curve in curves for variable in curve.turns):
            return [1 - variable, variable]
        if len(order) == 2 and cost(order[1]) > 100 * CHEAP and cost(order[0]) < cost(order[1]):
            order.reverse()
        return order

    def _curve(self, poly: Poly) -> _Curve:
        for curve in self._curves:
            if curve.poly == poly:
                return curve
        self._curves.append(_Curve(poly, self.box))
        return self._curves[-1]

    def _project(self, level: Sequence[_Curve], variable: int) -> list[_Curve]:
        found = []
        for curve in level:
            found += self._shadow(curve, variable, partial(curve.faces, variable))
        for a, b in [*((curve, None) for curve in level), *combinations(level, 2)]:
            found += self._shadow(a, (b, variable), partial(self._meeting, a, b, variable))
        return found

    def _shadow(self, curve: _Curve, key: object, make: Callable[[], list[Poly]]) -> list[_Curve]:
        if key not in curve.shadows:
            pieces = [self._curve(piece) for poly in make() for piece in _pieces(poly)]
            curve.shadows[key] = [piece for piece in pieces if piece.may_vanish]
        return curve.shadows[key]

    def _meeting(self, a: _Curve, b: _Curve | None, variable: int) -> list[Poly]:
        if b is None and variable in a.turns:
            return a.turns[variable]()
        needed = a.meeting(b, variable, self.spread)
        return [] if needed is None else needed.pieces(self.spread)


def _never_meet(first: _Curve, second: _Curve, cost: float, spread: Spread) -> bool:
    """An attempt at a proof, as long and as deep as a resultant of this cost deserves."""
    budget = min(ATTEMPT_SHARE * cost * max(1, cost / 3), cost, LONGEST_ATTEMPT)
    splits = min(FEWEST_SPLITS + int(budget), SPLITS_PER_AXIS)
    both = [first.signs, second.signs]
    return no_solution(both, seconds=budget, splits_per_axis=splits, spread=spread)


def _roots_in(box: Sequence[Interval], poly: Poly) -> list[RealRoot]:
    (variable,) = variables(poly)
    return real_roots(univariate(poly, variable), box[variable])


def _pieces(poly: Poly) -> list[Poly]:
    used = variables(poly)
    if len(used) == 1 and poly.total_degree() > LARGEST_FACTORED_DEGREE:
        pieces = univariate(poly, used[0]).factor_squarefree()[1]
        return [from_univariate(piece, used[0], poly.context()) for piece, _ in pieces]
    return factors(poly)

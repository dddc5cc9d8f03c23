"""Projection: the polynomials that cut a box into open cylindrical cells.

Within the box, the roots in one variable can change only where two meet or one crosses the box's
face. A discriminant or resultant is skipped when its curves provably do not meet in the box.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations

from sbml_regions.algebra.cells import Cylinders, Point
from sbml_regions.algebra.exclusion import Patch, no_common_zero
from sbml_regions.algebra.polynomials import (
    Fibres,
    Poly,
    at_value,
    degree,
    factors,
    initial,
    univariate,
    variables,
)
from sbml_regions.algebra.resultants import discriminant, resultant
from sbml_regions.algebra.roots import Interval, gaps, merged_roots, real_roots, simple_between
from sbml_regions.algebra.spread import SERIAL, Spread

# Below this many terms a resultant costs less than the attempt to avoid it.
SMALL_PRODUCT_OF_SIZES = 150
# Factoring in one variable only shortens formulas, and is slow above this degree.
LARGEST_FACTORED_DEGREE = 60


@dataclass(eq=False)
class _Curve:
    poly: Poly
    box: Sequence[Interval]
    shadows: dict[object, list["_Curve"]] = field(default_factory=dict)

    @cached_property
    def patch(self) -> Patch:
        return Patch.of(self.poly, self.box)

    @cached_property
    def may_vanish(self) -> bool:
        used = variables(self.poly)
        if len(used) == 1:
            return bool(real_roots(univariate(self.poly, used[0]), self.box[used[0]]))
        return not no_common_zero([self.patch])


class Projector:
    """Builds decompositions of one box, and remembers its work from one to the next."""

    def __init__(self, box: Sequence[Interval], spread: Spread = SERIAL) -> None:
        self.box = tuple(box)
        self.spread = spread
        self._curves: list[_Curve] = []

    def in_box(self, polys: Iterable[Poly]) -> list[Poly]:
        """Without the polynomials that provably have no zero in the box."""
        return [poly for poly in polys if self._curve(poly).may_vanish]

    def cylinders(self, border: Sequence[Poly], order: Sequence[int] | None = None) -> Cylinders:
        """The cells off `border`, whose members are irreducible and distinct."""
        curves = [self._curve(poly) for poly in self.in_box(border)]
        order = order or self._order(curves)
        levels = []
        for variable in reversed(order):
            level = [curve for curve in curves if degree(curve.poly, variable) > 0]
            curves = [curve for curve in curves if curve not in level]
            if variable != order[0]:
                curves = list(dict.fromkeys([*curves, *self._project(level, variable)]))
            levels.append(tuple(curve.poly for curve in level))
        return Cylinders(self.box, tuple(order), tuple(reversed(levels)))

    def probes(self, border: Sequence[Poly]) -> Iterator[Point]:
        """Some points off `border`, found without projecting: on a line through the box."""
        if self.box:
            *first, last = range(len(self.box))
            point = {variable: simple_between(*self.box[variable]) for variable in first}
            line = [Fibres(poly, last).over(point) for poly in border]
            if not any(poly.is_zero() for poly in line):
                for value in gaps(merged_roots(line, self.box[last]), self.box[last]):
                    yield {**point, last: value}

    def _order(self, curves: Sequence[_Curve]) -> list[int]:
        """The variable of least degree is projected away first (Brown's heuristic)."""

        def weight(variable: int) -> list[int]:
            return sorted((degree(curve.poly, variable) for curve in curves), reverse=True)

        return sorted(range(len(self.box)), key=weight, reverse=True)

    def _curve(self, poly: Poly) -> _Curve:
        for curve in self._curves:
            if curve.poly == poly:
                return curve
        self._curves.append(_Curve(poly, self.box))
        return self._curves[-1]

    def _project(self, level: Sequence[_Curve], variable: int) -> list[_Curve]:
        found = []
        for curve in level:
            found += self._shadow(curve, variable, lambda c=curve: self._own(c, variable))
        for a, b in combinations(level, 2):
            found += self._shadow(a, (variable, b), lambda a=a, b=b: self._meet(a, b, variable))
        return found

    def _shadow(self, curve: _Curve, key: object, make: Callable[..., list[Poly]]) -> list[_Curve]:
        if key not in curve.shadows:
            pieces = [self._curve(piece) for poly in make() for piece in _pieces(poly)]
            curve.shadows[key] = [piece for piece in pieces if piece.may_vanish]
        return curve.shadows[key]

    def _own(self, curve: _Curve, variable: int) -> list[Poly]:
        poly = curve.poly
        found = [
            initial(poly, variable) if end is None else at_value(poly, variable, end)
            for end in self.box[variable]
        ]
        slope = _Curve(poly.derivative(variable), self.box)
        if degree(poly, variable) > 1 and _may_meet(curve, slope):
            found.append(discriminant(poly, variable, self.spread))
        return found

    def _meet(self, a: _Curve, b: _Curve, variable: int) -> list[Poly]:
        return [resultant(a.poly, b.poly, variable, self.spread)] if _may_meet(a, b) else []


def _may_meet(a: _Curve, b: _Curve) -> bool:
    small = len(a.poly) * len(b.poly) <= SMALL_PRODUCT_OF_SIZES
    return small or not no_common_zero([a.patch, b.patch])


def _pieces(poly: Poly) -> list[Poly]:
    if len(variables(poly)) == 1 and poly.total_degree() > LARGEST_FACTORED_DEGREE:
        return [piece for piece, _ in poly.factor_squarefree()[1]]
    return factors(poly)

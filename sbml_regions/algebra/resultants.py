"""Resultants, by evaluation and interpolation where they are large.

FLINT's multivariate resultant is a remainder sequence, whose coefficients swell. Its univariate
one is modular. So large resultants are taken at consecutive integers and interpolated.
"""

from collections.abc import Sequence
from functools import partial

from flint import fmpz, fmpz_poly

from sbml_regions.algebra.polynomials import (
    Poly,
    coefficients,
    degree,
    initial,
    substitute,
    univariate,
    variables,
)
from sbml_regions.algebra.spread import SERIAL, Spread

SMALL_PRODUCT_OF_SIZES = 600


def resultant(first: Poly, second: Poly, variable: int, spread: Spread = SERIAL) -> Poly:
    """The resultant up to its sign: zero where the two share a root, or both initials vanish."""
    if degree(first, variable) < degree(second, variable):
        first, second = second, first
    degrees = degree(first, variable), degree(second, variable)
    if degrees[1] == 1:
        constant, slope = coefficients(second, variable)
        return substitute(first, variable, -constant, slope)
    others = sorted({*variables(first), *variables(second)} - {variable})
    if degrees[0] <= 2 or degrees[1] <= 0 or len(first) * len(second) <= SMALL_PRODUCT_OF_SIZES:
        return first.resultant(second, variable)
    counts = [(other, degree_bound(first, second, variable, other) + 1) for other in others]
    return _interpolated(first, second, variable, degrees, counts or [(variable, 1)], spread)


def discriminant(poly: Poly, variable: int, spread: Spread = SERIAL) -> Poly:
    """The discriminant up to its sign."""
    return resultant(poly, poly.derivative(variable), variable, spread) / initial(poly, variable)


def degree_bound(first: Poly, second: Poly, variable: int, other: int) -> int:
    """A bound on the resultant's degree in `other`.

    It is Bezout's bound with `variable` given a weight, the best of a few weights.
    """
    m, n = degree(first, variable), degree(second, variable)
    rows = [
        [(i, degree(c, other)) for i, c in enumerate(coefficients(p, variable)) if not c.is_zero()]
        for p in (first, second)
    ]

    def bound(weight: float) -> float:
        tops = [max(height + weight * power for power, height in row) for row in rows]
        return n * tops[0] + m * tops[1] - weight * m * n

    return max(0, int(min(bound(quarters / 4) for quarters in range(-12, 13))))


def _interpolated(
    first: Poly,
    second: Poly,
    variable: int,
    degrees: tuple[int, int],
    counts: Sequence[tuple[int, int]],
    spread: Spread = SERIAL,
) -> Poly:
    (other, count), *inner = counts
    nodes = range(-(count // 2), count - count // 2)
    context = first.context()
    if inner:
        at_node = partial(_section, first, second, variable, degrees, other, inner)
        sections = [section.to_dict() for section in spread.map(at_node, nodes)]
        columns = {
            powers: [section.get(powers, 0) for section in sections]
            for powers in set().union(*sections)
        }
    else:
        rows = [[univariate(c, other) for c in coefficients(p, variable)] for p in (first, second)]
        columns = {(0,) * context.nvars(): spread.map(partial(_number, rows, degrees), nodes)}
    interpolate = _Interpolator(nodes)
    return context.from_dict(
        {
            (*powers[:other], power, *powers[other + 1 :]): coefficient
            for powers, values in columns.items()
            for power, coefficient in enumerate(interpolate(values).coeffs())
        }
    )


def _section(
    first: Poly,
    second: Poly,
    variable: int,
    degrees: tuple[int, int],
    other: int,
    counts: Sequence[tuple[int, int]],
    node: int,
) -> Poly:
    point = {other: node}
    return _interpolated(first.subs(point), second.subs(point), variable, degrees, counts)


def _number(rows: list[list[fmpz_poly]], degrees: tuple[int, int], node: int) -> fmpz:
    """Sylvester's determinant for the general degrees, which may have dropped at this node."""
    first, second = (fmpz_poly([coefficient(node) for coefficient in row]) for row in rows)
    first_drop, second_drop = degrees[0] - first.degree(), degrees[1] - second.degree()
    if first.is_zero() or second.is_zero() or (first_drop and second_drop):
        return fmpz(0)
    return (
        first.resultant(second)
        * first.leading_coefficient() ** second_drop
        * ((-1) ** degrees[1] * second.leading_coefficient()) ** first_drop
    )


class _Interpolator:
    """Lagrange's formula on a product tree. At consecutive integers its weights are binomials."""

    def __init__(self, nodes: range) -> None:
        last = len(nodes) - 1
        self.divisor = fmpz.fac_ui(last)
        self.weights = [(-1) ** (last - i) * fmpz.bin_uiui(last, i) for i in range(last + 1)]
        self.tree = [[fmpz_poly([-node, 1]) for node in nodes]]
        while len(level := self.tree[-1]) > 2:
            pairs = [level[i] * level[i + 1] for i in range(0, len(level) - 1, 2)]
            self.tree.append(pairs + level[2 * len(pairs) :])

    def __call__(self, values: Sequence[fmpz]) -> fmpz_poly:
        sums = [fmpz_poly([v * w]) for v, w in zip(values, self.weights, strict=True)]
        for level in self.tree:
            pairs = [
                sums[i] * level[i + 1] + sums[i + 1] * level[i] for i in range(0, len(sums) - 1, 2)
            ]
            sums = pairs + sums[2 * len(pairs) :]
        return sums[0] / self.divisor

"""Resultants, by evaluation and interpolation where they are large.

FLINT's multivariate resultant is a remainder sequence, whose coefficients swell. Its univariate
one is modular. So large resultants are taken at integers and interpolated. Most of such a
resultant is often powers of factors already known; a look along one line modulo a prime finds
those powers and the degree of the rest, and only the rest is interpolated.
"""

import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from typing import Any, NamedTuple

from flint import fmpz, fmpz_poly, nmod_poly

from sbml_regions.algebra.interpolation import Interpolator
from sbml_regions.algebra.modular import along, image, random_prime
from sbml_regions.algebra.polynomials import (
    Poly,
    coefficients,
    degree,
    height,
    substitute,
    univariate,
    variables,
)
from sbml_regions.algebra.spread import SERIAL, Spread

SMALL_PRODUCT_OF_SIZES = 600


class Eliminant:
    """A polynomial with the factors of a resultant, though perhaps without the `known` ones.

    The resultant is zero where the two share a root in `variable`, or both initials vanish.
    `seconds` is a rough cost, from sizes alone, to weigh against ways of avoiding the work.
    """

    def __init__(
        self, first: Poly, second: Poly, variable: int, known: Sequence[Poly] = ()
    ) -> None:
        if degree(first, variable) < degree(second, variable):
            first, second = second, first
        m, n = degree(first, variable), degree(second, variable)
        self._others = others = sorted({*variables(first), *variables(second)} - {variable})
        is_small = m <= 2 or (m < 12 and len(first) * len(second) <= SMALL_PRODUCT_OF_SIZES)
        self._is_direct = is_small or n <= 1 or not others
        self._strides = strides = _strides([first, second], [] if self._is_direct else others)
        self._pair = _Pair(first.deflate(strides), second.deflate(strides), variable, (m, n))
        self._known = [first.context().gen(other) for other in others] + [
            factor.deflate(strides)
            for factor in known
            if set(variables(factor)) <= set(others) and len(factor) > 1 and _fits(factor, strides)
        ]
        self._draw = random.Random(0)
        self._plan = None if self._is_direct else self._probe()

    @property
    def seconds(self) -> float:
        pair, (m, n) = self._pair, self._pair.degrees
        if self._plan is None:
            return len(pair.first) * len(pair.second) * m * 1e-7
        bits = sum(
            rows * (height(poly) + 8 * sum(degree(poly, other) for other in self._others))
            for rows, poly in ((n, pair.first), (m, pair.second))
        )
        nodes = math.prod(len(nodes) for _, nodes in self._plan.grid)
        return nodes * (2e-5 + (m * n + 300) * bits * 8e-11)

    def compute(self, spread: Spread = SERIAL) -> Poly:
        pair = self._pair
        while self._plan is not None:
            divisor, grid = self._plan
            found = _interpolated(replace(pair, divisor=divisor), grid, spread)
            # An unlucky line would give too low a degree, which a second prime shows up.
            if _agrees(pair, found, divisor, self._others, self._draw):
                variables_out = (factor for factor, _ in divisor if len(factor) == 1)
                return math.prod(variables_out, start=found).inflate(self._strides)
            self._plan = self._probe()
        if pair.degrees[1] == 1:
            constant, slope = coefficients(pair.second, pair.variable)
            return substitute(pair.first, pair.variable, -constant, slope)
        return pair.first.resultant(pair.second, pair.variable).inflate(self._strides)

    def _probe(self) -> "_Plan | None":
        """None if the resultant seems to be zero."""
        prime = random_prime(self._draw)
        point = {other: self._draw.randrange(prime) for other in self._others}
        powers, counts = [0] * len(self._known), {}
        for other in self._others:
            line = _along_line(self._pair, other, point, prime)
            if line.is_zero():
                return None
            for index, factor in enumerate(self._known):
                if degree(factor, other) > 0:
                    line, powers[index] = _without(line, along(image(factor, prime), other, point))
            counts[other] = line.degree() + 1
        divisor = tuple(entry for entry in zip(self._known, powers, strict=True) if entry[1])
        return _Plan(divisor, _grid([factor for factor, _ in divisor], counts))


class _Plan(NamedTuple):
    divisor: tuple[tuple[Poly, int], ...]
    grid: list[tuple[int, range]]


def _strides(polys: Sequence[Poly], among: Sequence[int]) -> list[int]:
    """Hill constants appear only in powers: K**4 is then a variable of its own."""
    columns = zip(*(powers for poly in polys for powers in poly.monoms()), strict=True)
    return [math.gcd(*column) or 1 if v in among else 1 for v, column in enumerate(columns)]


def _fits(poly: Poly, strides: Sequence[int]) -> bool:
    return all(p % s == 0 for powers in poly.monoms() for p, s in zip(powers, strides, strict=True))


@dataclass(frozen=True)
class _Pair:
    """Two polynomials with their general degrees, and a divisor of their resultant."""

    first: Poly
    second: Poly
    variable: int
    degrees: tuple[int, int]
    divisor: tuple[tuple[Poly, int], ...] = ()

    def at(self, point: dict[int, int]) -> "_Pair":
        divisor = tuple((factor.subs(point), power) for factor, power in self.divisor)
        first, second = self.first.subs(point), self.second.subs(point)
        return replace(self, first=first, second=second, divisor=divisor)

    def rows(self, convert: Callable[[Poly], Any]) -> list[list[Any]]:
        polys = self.first, self.second
        return [[convert(c) for c in coefficients(poly, self.variable)] for poly in polys]


def _along_line(pair: _Pair, other: int, point: dict[int, int], prime: int) -> nmod_poly:
    m, n = pair.degrees
    nodes = range(n * degree(pair.first, other) + m * degree(pair.second, other) + 1)
    make = partial(_modular, prime)
    rows = pair.rows(lambda c: along(image(c, prime), other, point))
    return Interpolator(nodes, make)([_sylvester(rows, pair.degrees, x, make) for x in nodes])


def _modular(prime: int, values: list[Any]) -> nmod_poly:
    return nmod_poly(values, prime)


def _without(poly: nmod_poly, factor: nmod_poly) -> tuple[nmod_poly, int]:
    power = 0
    while factor.degree() > 0 and (poly % factor).is_zero():
        poly, power = poly // factor, power + 1
    return poly, power


def _agrees(
    pair: _Pair, found: Poly, divisor: Sequence[tuple[Poly, int]], others: list[int], draw: Any
) -> bool:
    prime = random_prime(draw)
    point = {other: draw.randrange(prime) for other in others}

    def line(poly: Poly) -> nmod_poly:
        return along(image(poly, prime), others[0], point)

    node = point[others[0]]
    expected = _sylvester(pair.rows(line), pair.degrees, node, partial(_modular, prime))
    return math.prod(line(p)(node) ** power for p, power in ((found, 1), *divisor)) == expected


def _grid(avoided: Sequence[Poly], counts: dict[int, int]) -> list[tuple[int, range]]:
    """Evenly spaced nodes where no avoided polynomial is zero, as it is not modulo the spacing."""
    draw = random.Random(0)
    for attempt in count():
        step = 1 + attempt // 8
        start = {variable: draw.randrange(step) for variable in counts}
        if all(factor.subs(start).leading_coefficient() % step for factor in avoided):
            break
    return [
        (v, range(start[v] - step * (n // 2), start[v] + step * (n - n // 2), step))
        for v, n in counts.items()
    ]


def _interpolated(pair: _Pair, grid: Sequence[tuple[int, range]], spread: Spread = SERIAL) -> Poly:
    (other, nodes), *inner = grid
    context = pair.first.context()
    if inner:
        found = spread.map(partial(_section, pair, other, inner), nodes)
        sections = [section.to_dict() for section in found]
        columns = {
            powers: [section.get(powers, 0) for section in sections]
            for powers in set().union(*sections)
        }
    else:
        rows = pair.rows(lambda c: univariate(c, other))
        divisor = [(univariate(factor, other), power) for factor, power in pair.divisor]
        values = spread.map(partial(_quotient, rows, pair.degrees, divisor), nodes)
        columns = {(0,) * context.nvars(): values}
    interpolate = Interpolator(nodes)
    return context.from_dict(
        {
            (*powers[:other], power, *powers[other + 1 :]): coefficient
            for powers, values in columns.items()
            for power, coefficient in enumerate(interpolate(values).coeffs())
        }
    )


def _section(pair: _Pair, other: int, grid: Sequence[tuple[int, range]], node: int) -> Poly:
    return _interpolated(pair.at({other: node}), grid)


def _quotient(
    rows: list[list[fmpz_poly]],
    degrees: tuple[int, int],
    divisor: Sequence[tuple[fmpz_poly, int]],
    node: int,
) -> fmpz:
    value = _sylvester(rows, degrees, node, fmpz_poly)
    return value // math.prod(factor(node) ** power for factor, power in divisor)


def _sylvester(rows: list[list[Any]], degrees: tuple[int, int], node: int, make: Any) -> Any:
    """Sylvester's determinant for the general degrees, which may have dropped at this node."""
    first, second = (make([coefficient(node) for coefficient in row]) for row in rows)
    first_drop, second_drop = degrees[0] - first.degree(), degrees[1] - second.degree()
    if first.is_zero() or second.is_zero() or (first_drop and second_drop):
        return first[0] * 0
    return (
        first.resultant(second)
        * first.leading_coefficient() ** second_drop
        * ((-1) ** degrees[1] * second.leading_coefficient()) ** first_drop
    )

"""The border polynomial (Yang and Xia): off it, solutions keep their number and their signs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from flint import fmpq

from sbml_regions.algebra.polynomials import (
    Fibres,
    Poly,
    coefficients,
    degree,
    evident_sign,
    factors,
    initial,
)
from sbml_regions.algebra.ratio import Ratio
from sbml_regions.algebra.regular import Family, System, solve_linear, to_parameters
from sbml_regions.algebra.resultants import discriminant, resultant
from sbml_regions.algebra.roots import RealRoot, real_roots
from sbml_regions.algebra.spread import SERIAL, Spread


class Surface:
    """A family's solutions as the parameters move, and the border factors found for it so far.

    Rate constants usually enter linearly. One is then a function of the root and the other
    parameters, and with it replaced, common factors cancel before any resultant is taken.
    """

    def __init__(self, system: System, family: Family) -> None:
        self.system = system
        self.minimal, self.root = family.minimal, family.root
        self.border: list[Poly] = []
        self._seen: list[Poly] = []
        self._replaced = _parametrize(family, system.parameters)
        coordinates = {v: c.at(self._replaced) for v, c in family.coordinates.items()}
        self._family = Family(self.minimal, self.root, {**self._replaced, **coordinates})
        self._positive_coordinates = [c for v, c in coordinates.items() if v in system.positive]
        root = Ratio.of(self.minimal.context().gen(self.root))
        self._positive = system.positive | (
            {self.root} if root in self._positive_coordinates else set()
        )

    def value(self, function: Ratio) -> Ratio:
        """A function of the unknowns and parameters, on the surface."""
        return self._family.value(function)

    def annuls(self, function: Ratio) -> bool:
        return self._family.annuls(function.numerator)

    @property
    def may_be_positive(self) -> bool:
        return all(self._evident_sign(c) >= 0 for c in self._positive_coordinates)

    def _evident_sign(self, function: Ratio) -> int:
        top, bottom = function.numerator, function.denominator
        return evident_sign(top, self._positive) * evident_sign(bottom, self._positive)

    def watch_existence(self, spread: Spread = SERIAL) -> None:
        """Add to the border where solutions merge, escape, or stop being positive."""
        self._add(initial(self.minimal, self.root))
        if self._family.size > 1:
            self._add(discriminant(self.minimal, self.root, spread))
        inequations = (p for p in self.system.nonzero if not evident_sign(p, self._positive))
        watched = [
            *(coordinate.denominator for coordinate in self._family.coordinates.values()),
            *(coordinate.numerator for coordinate in self._positive_coordinates),
            *(self.value(Ratio.of(poly)).numerator for poly in inequations),
        ]
        self.watch_zeros(watched, spread)

    def watch_zeros(self, polys: Iterable[Poly], spread: Spread = SERIAL) -> None:
        """Add to the border where polynomials on the surface vanish at a positive solution."""
        for poly in sorted(polys, key=len):
            for factor in factors(poly, self._seen):
                self._seen.append(factor)
                is_root = factor == factor.context().gen(self.root)
                if evident_sign(factor, self._positive) and not is_root:
                    continue
                if degree(factor, self.root) > 0:
                    factor = resultant(factor, self.minimal, self.root, spread)
                self._add(factor)

    def _add(self, poly: Poly) -> None:
        self.border += factors(to_parameters(self.system, poly), self.border)

    def solver(self) -> "Solver":
        signs = tuple(self.sign_function(c) for c in self._positive_coordinates)
        return Solver(Fibres(self.minimal, self.root), signs, self.root in self._positive)

    def sign_function(self, function: Ratio) -> "SignFunction":
        return SignFunction(
            Fibres(function.numerator, self.root), Fibres(function.denominator, self.root)
        )


def _parametrize(family: Family, parameters: int) -> dict[int, Ratio]:
    linear = [v for v in range(parameters) if degree(family.minimal, v) == 1]
    if family.size == 1 or not linear:
        return {}
    variable = min(linear, key=lambda v: len(coefficients(family.minimal, v)[1]))
    return {variable: solve_linear(family.minimal, variable)}


@dataclass(frozen=True)
class SignFunction:
    """The exact sign of a rational function at a solution."""

    numerator: Fibres
    denominator: Fibres

    def __call__(self, point: Mapping[int, fmpq], root: RealRoot) -> int:
        top = root.sign_of(self.numerator.over(point))
        return top and top * root.sign_of(self.denominator.over(point))

    def value(self, root: RealRoot) -> float:
        """The function's value, in a system with no parameters."""
        top, bottom = (
            root.ball_of(part.over({}), 55) for part in (self.numerator, self.denominator)
        )
        return float(top / bottom)


@dataclass(frozen=True)
class Solver:
    """The paper's ExactSolve for one family, at points off its border."""

    minimal: Fibres
    positive: tuple[SignFunction, ...]
    positive_root: bool

    def __call__(self, point: Mapping[int, fmpq]) -> list[RealRoot]:
        interval = (fmpq(0) if self.positive_root else None, None)
        roots = real_roots(self.minimal.over(point), interval)
        return [root for root in roots if all(sign(point, root) > 0 for sign in self.positive)]

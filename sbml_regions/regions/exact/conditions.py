"""The criteria and the requirements, as sign conditions on one family of steady states."""

from collections.abc import Iterator, Sequence
from functools import cache

import sympy
from flint import fmpz_mat

from sbml_regions.algebra.border import Surface
from sbml_regions.algebra.classify import Test
from sbml_regions.algebra.linear import LinearSystem, diagonal_blocks, leading_minors
from sbml_regions.algebra.polynomials import evident_sign
from sbml_regions.algebra.ratio import Ratio
from sbml_regions.errors import QuestionError
from sbml_regions.moments.symbols import covariance, mean, species_of
from sbml_regions.regions.exact.convert import to_ratio
from sbml_regions.regions.exact.equations import LinearNoiseEquations, SteadyEquations
from sbml_regions.regions.requirements import Requirement


class SteadyConditions:
    """What `algebra.classify` asks about a family: is a state admissible, and what does it fail?"""

    def __init__(
        self,
        equations: SteadyEquations,
        criterion: str,
        requirements: Sequence[Requirement],
        surface: Surface,
    ) -> None:
        self.equations = equations
        self.reduced = equations.reduced
        self.criterion = criterion
        self.requirements = requirements
        self.surface = surface
        self.jacobian = cache(lambda: equations.jacobian(surface))
        self.moment = equations.moments(surface, self.jacobian)

    def admission(self) -> Iterator[Test]:
        yield self.positive_means()
        if self.criterion == "paper":
            yield from self._positive_variances()
            return
        yield self.nonnegative_fluxes()
        if not isinstance(self.equations, LinearNoiseEquations):
            yield self.positive_definite()
        yield from self.stability()
        if isinstance(self.equations, LinearNoiseEquations) and not self._noise_reaches_all():
            yield self.positive_definite()

    def positive_means(self) -> Test:
        """The system's own unknowns are positive already."""
        return _all_positive([self.moment(mean(species)) for species in self.reduced.dependent])

    def nonnegative_fluxes(self) -> Test:
        positive = self.equations.system.positive
        fluxes = [
            self.surface.value(flux)
            for flux in self.equations.fluxes
            if evident_sign(flux.numerator, positive) * evident_sign(flux.denominator, positive) < 1
        ]
        return Test(nonnegative=fluxes, critical=fluxes)

    def positive_definite(self) -> Test:
        species = self.reduced.independent
        minors = leading_minors([[self.moment(covariance(a, b)) for b in species] for a in species])
        return Test(positive=minors, critical=minors[-1:])

    def stability(self) -> Iterator[Test]:
        for block in sorted(diagonal_blocks(self.jacobian()), key=len):
            minors = LinearSystem(block).hurwitz_minors()
            yield Test(positive=minors, critical=[minors[0], minors[-1]])

    def _noise_reaches_all(self) -> bool:
        """Then a stable state's covariance is positive definite, by Lyapunov's theorem."""
        assert isinstance(self.equations, LinearNoiseEquations)
        firing = [bool(self.surface.value(flux)) for flux in self.equations.fluxes]
        rows = [
            [change * fires for change, fires in zip(row, firing, strict=True)]
            for row in self.equations.independent_changes
        ]
        return not rows or fmpz_mat(rows).rank() == len(rows)

    def _positive_variances(self) -> Iterator[Test]:
        # Where the Jacobian is singular, solutions of different families can meet.
        blocks = [LinearSystem(block) for block in diagonal_blocks(self.jacobian())]
        yield Test(critical=[block.coefficients[0] for block in blocks])
        if isinstance(self.equations, LinearNoiseEquations):
            # Lyapunov's equation has one solution just when no two eigenvalues add up to zero.
            if self.reduced.independent:
                determinant = LinearSystem(self.jacobian()).hurwitz_minors()[-1]
                yield Test(positive=[determinant**2], critical=[determinant])
            species = self.reduced.fluctuating
        else:
            species = tuple(self.reduced.dependent)
        yield _all_positive([self.moment(covariance(s, s)) for s in species])

    def tests(self) -> list[Test]:
        return [self._test(requirement) for requirement in self.requirements]

    def _test(self, requirement: Requirement) -> Test:
        margins = [condition.margin for condition in requirement.conditions]
        powers = set().union(*(margin.atoms(sympy.Pow) for margin in margins))
        # Inner divisors first, so that none is used before it is checked.
        bases = sorted((p.base for p in powers if p.exp.is_negative), key=sympy.default_sort_key)
        divisors = []
        for base in sorted(bases, key=sympy.count_ops):
            divisors.append(self._value(base))
            if self.surface.annuls(divisors[-1]):
                raise QuestionError(
                    f"The requirement {requirement.text!r} divides by {base}, which is zero at "
                    "steady state. Use a mean or a variance instead."
                )
        values = [self._value(margin) for margin in margins]
        pairs = list(zip(values, requirement.conditions, strict=True))
        return Test(
            positive=[value for value, condition in pairs if condition.strict],
            nonnegative=[value for value, condition in pairs if not condition.strict],
            critical=[*divisors, *values],
        )

    def _value(self, expression: sympy.Expr) -> Ratio:
        symbols = {
            symbol: self.moment(symbol)
            if species_of(symbol)
            else self.surface.value(self.equations.parameters[symbol])
            for symbol in expression.free_symbols
        }
        return to_ratio(expression, symbols, self.equations.one)


def _all_positive(functions: Sequence[Ratio]) -> Test:
    return Test(positive=functions, critical=functions)

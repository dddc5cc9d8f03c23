"""The steady state of a closure as a polynomial system, and its moments on a family of solutions.

Unknowns are in units of substance, not molecules, which keeps `omega` out of the elimination.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import cache, cached_property

import sympy
from flint import fmpz_mat

from sbml_regions.algebra.border import Surface
from sbml_regions.algebra.linear import LinearSystem, Matrix, dot, submatrix, upstream
from sbml_regions.algebra.polynomials import ring
from sbml_regions.algebra.ratio import Ratio
from sbml_regions.algebra.regular import System
from sbml_regions.moments.equations import moment_system
from sbml_regions.moments.reduction import ReducedNetwork
from sbml_regions.moments.symbols import mean, species_of
from sbml_regions.regions.exact.convert import to_ratio

Moments = Callable[[sympy.Symbol], Ratio]


class SteadyEquations(ABC):
    """`fluxes` are the expected propensities, in terms of the unknowns."""

    system: System
    fluxes: list[Ratio]

    def __init__(self, reduced: ReducedNetwork, unknowns: Sequence[sympy.Symbol]) -> None:
        self.reduced = reduced
        self.unknowns = range(len(reduced.free), len(reduced.free) + len(unknowns))
        context = ring(self.unknowns.stop + 1)
        self.one = context.constant(1)
        self.omega = to_ratio(sympy.Rational(reduced.omega), {}, self.one)
        generators = [Ratio.of(generator) for generator in context.gens()]
        self.parameters = dict(zip(map(sympy.Symbol, reduced.free), generators, strict=False))
        counts = (self.omega * generators[variable] for variable in self.unknowns)
        self._symbols = {**self.parameters, **dict(zip(unknowns, counts, strict=True))}

    def ratio(self, expression: sympy.Expr) -> Ratio:
        return to_ratio(expression, self._symbols, self.one)

    def _system(
        self, zero: Iterable[Ratio], laws: Iterable[Ratio], positive: Iterable[int]
    ) -> System:
        equations = tuple(function.numerator for function in zero)
        nonzero = tuple(law.denominator for law in laws)
        sizes = self.unknowns.start, len(self.unknowns)
        return System(equations, nonzero, *sizes, frozenset(positive), self.one)

    @abstractmethod
    def jacobian(self, surface: Surface) -> Matrix:
        """A matrix that is stable just when the moment equations are."""

    @abstractmethod
    def moments(self, surface: Surface, jacobian: Callable[[], Matrix]) -> Moments:
        """Each mean, variance and covariance on the surface, in molecules."""


class ClosedEquations(SteadyEquations):
    """Means and covariances together, for any closure."""

    def __init__(self, reduced: ReducedNetwork, closure: str, positive: Iterable[int]) -> None:
        closed = moment_system(reduced, closure)
        super().__init__(reduced, closed.unknowns)
        self.derivatives = [self.ratio(derivative) for derivative in closed.derivatives]
        self.fluxes = [self.ratio(flux) for flux in closed.fluxes]
        pairs = zip(self.unknowns, closed.unknowns, strict=True)
        own = [variable for variable, symbol in pairs if len(set(species_of(symbol))) == 1]
        self.system = self._system(
            self.derivatives, [*self.derivatives, *self.fluxes], [*positive, *own]
        )

    def jacobian(self, surface: Surface) -> Matrix:
        return [[surface.value(f.derivative(v)) for v in self.unknowns] for f in self.derivatives]

    def moments(self, surface: Surface, jacobian: Callable[[], Matrix]) -> Moments:
        return cache(lambda symbol: surface.value(self.ratio(self.reduced.moment(symbol))))


class LinearNoiseEquations(SteadyEquations):
    """The means alone: under the LNA they decouple, and the covariance is a linear solve.

    Species that conservation laws determine stay unknowns, so that their positivity shows.
    """

    def __init__(self, reduced: ReducedNetwork, positive: Iterable[int]) -> None:
        super().__init__(reduced, [sympy.Symbol(species) for species in reduced.fluctuating])
        self.fluxes = [self.ratio(reaction.rate) / self.omega for reaction in reduced.reactions]
        changes = [dict(reaction.changes) for reaction in reduced.reactions]
        self.changes = [[change.get(s, 0) for change in changes] for s in reduced.fluctuating]
        laws = [self.ratio(sympy.Symbol(s) - total) for s, total in reduced.dependent.items()]
        self.system = self._system(
            [*self._balances(), *laws], self.fluxes, [*positive, *self.unknowns]
        )

    def _integers(self, values: Iterable[int]) -> list[Ratio]:
        return [self.omega.constant(value) for value in values]

    def _balances(self) -> list[Ratio]:
        """The shortest equations, among the species' own and their echelon form, that span all."""
        if not self.changes:
            return []
        echelon, _, rank = fmpz_mat(self.changes).rref()
        rows = [*self.changes, *echelon.tolist()[:rank]]
        sums = [(dot(self._integers(row), self.fluxes), row) for row in rows]
        chosen: list[tuple[Ratio, list[int]]] = []
        for balance, row in sorted(sums, key=lambda pair: len(pair[0].numerator)):
            if fmpz_mat([*(other for _, other in chosen), row]).rank() > len(chosen):
                chosen.append((balance, row))
        return [balance for balance, _ in chosen]

    def _weights(self, species: str) -> list[Ratio]:
        weights = self.reduced.weights(species)
        return [self.ratio(weights.get(s, sympy.S.Zero)) for s in self.reduced.independent]

    @cached_property
    def independent_changes(self) -> list[list[int]]:
        return self.changes[: len(self.reduced.independent)]

    def jacobian(self, surface: Surface) -> Matrix:
        chain = list(zip(*map(self._weights, self.reduced.fluctuating), strict=True))
        partial = [[surface.value(f.derivative(v)) for v in self.unknowns] for f in self.fluxes]
        total = [[dot(slopes, weights) for slopes in partial] for weights in chain]
        return [
            [dot(self._integers(row), column) for column in total]
            for row in self.independent_changes
        ]

    def moments(self, surface: Surface, jacobian: Callable[[], Matrix]) -> Moments:
        @cache
        def subsystem(indices: tuple[int, ...]) -> LinearSystem:
            return LinearSystem(submatrix(jacobian(), indices))

        @cache
        def moment(symbol: sympy.Symbol) -> Ratio:
            species = species_of(symbol)
            if symbol == mean(species[0]):
                own = species[0] in self.reduced.fluctuating
                count = sympy.Symbol(species[0]) if own else self.reduced.count(species[0])
                return surface.value(self.ratio(count))
            outputs = [[surface.value(weight) for weight in self._weights(s)] for s in species]
            if not all(map(any, outputs)):
                return self.omega.constant(0)
            read = [index for output in outputs for index, weight in enumerate(output) if weight]
            indices = upstream(jacobian(), read)
            directions = zip(*(self.changes[index] for index in indices), strict=True)
            noise = [
                (surface.value(flux), self._integers(direction))
                for flux, direction in zip(self.fluxes, directions, strict=True)
                if any(direction)
            ]
            first, second = ([output[index] for index in indices] for output in outputs)
            return subsystem(indices).covariance(first, second, noise) * self.omega

        return moment


def steady_equations(
    reduced: ReducedNetwork, closure: str, positive: Iterable[int] = ()
) -> SteadyEquations:
    """`positive` lists the free parameters, by position, whose ranges are positive."""
    if closure == "lna":
        return LinearNoiseEquations(reduced, positive)
    return ClosedEquations(reduced, closure, positive)

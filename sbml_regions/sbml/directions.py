"""Whether a law is one process or the net rate of two (docs/sbml.md, "Directions")."""

from dataclasses import dataclass
from enum import IntEnum

import sympy

from sbml_regions.sbml.expressions import symbols_in
from sbml_regions.sbml.scope import Scope
from sbml_regions.sbml.signs import Signs


@dataclass(frozen=True)
class Sides:
    """A reaction's species, boundary ones too, by the sign of their net stoichiometry."""

    consumed: frozenset[sympy.Symbol]
    produced: frozenset[sympy.Symbol]
    reversible: bool
    undone_elsewhere: bool


@dataclass(frozen=True)
class Directions:
    """law = forward - reverse. `doubt` is empty unless the reading is a guess."""

    forward: sympy.Expr
    reverse: sympy.Expr
    doubt: str = ""


class _Evidence(IntEnum):
    AGAINST = 0
    WEAK = 1
    STRONG = 2


def directions(law: sympy.Expr, sides: Sides, scope: Scope) -> Directions:
    return _Judge(sides, scope).read(law)


class _Judge:
    def __init__(self, sides: Sides, scope: Scope) -> None:
        self._sides = sides
        self._scope = scope
        self._signs = Signs(scope, {*sides.consumed, *sides.produced})

    def read(self, law: sympy.Expr) -> Directions:
        gain, loss = self._signs.parts(law, self._opposed)
        if loss == 0:
            return Directions(law, loss, "one" if self._signs.may_change_sign(law) else "")
        if gain == 0:
            return Directions(gain, loss, "backwards")
        if not self._opposed(gain, loss):
            return Directions(law, sympy.S.Zero, "one")
        if not self._sides.reversible:
            return Directions(gain, loss, "despite flag")
        sure = self._evidence(gain, loss) is _Evidence.STRONG
        return Directions(gain, loss, "" if sure else "two")

    def _needs(self, rate: sympy.Expr, species: frozenset[sympy.Symbol]) -> bool:
        return any(self._signs.order(rate, s) > 0 for s in species & symbols_in(rate))

    def _evidence(self, gain: sympy.Expr, loss: sympy.Expr) -> _Evidence:
        sides = self._sides
        changing = frozenset(s for s in sides.produced if s.name in self._scope.changing)
        if self._needs(loss, sides.consumed):
            return _Evidence.AGAINST
        if self._needs(loss, sides.produced):
            return _Evidence.STRONG if self._needs(gain, sides.consumed) else _Evidence.WEAK
        if not changing or changing & symbols_in(self._scope.expand(loss)):
            return _Evidence.WEAK
        return _Evidence.AGAINST

    def _opposed(self, gain: sympy.Expr, loss: sympy.Expr) -> bool:
        evidence = self._evidence(gain, loss)
        return evidence is _Evidence.STRONG or (
            evidence is _Evidence.WEAK and self._sides.reversible
        )

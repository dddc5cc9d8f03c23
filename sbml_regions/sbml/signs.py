"""The signs and zeros of a rate law, read from its form, with species taken as positive."""

import math
from collections.abc import Callable
from fractions import Fraction

import sympy

from sbml_regions.sbml.evaluation import UndefinedError, evaluate
from sbml_regions.sbml.expressions import symbols_in
from sbml_regions.sbml.scope import Scope

Parts = tuple[sympy.Expr, sympy.Expr]
Judge = Callable[[sympy.Expr, sympy.Expr], bool]

_ZERO = sympy.S.Zero
_ODD_AND_RISING = (sympy.tanh, sympy.sinh, sympy.atan, sympy.asinh)


class Signs:
    """`participants` are the species of one reaction, boundary ones too."""

    def __init__(self, scope: Scope, participants: set[sympy.Symbol]) -> None:
        self._nominal = scope.nominal
        self._participants = participants

    def _value(self, expression: sympy.Expr) -> Fraction | None:
        """The model's value of a coefficient; None for anything that holds a species."""
        symbols = symbols_in(expression)
        if symbols & self._participants or not all(s in self._nominal for s in symbols):
            return None
        try:
            return evaluate(expression, self._nominal)
        except UndefinedError:
            return Fraction(0)

    def sign(self, expression: sympy.Expr) -> int:
        """1 or -1. A difference such as `T - E` is taken to be positive as written."""
        if expression.is_Mul:
            return math.prod(map(self.sign, expression.args))
        value = self._value(expression)
        if value is not None:
            return -1 if value < 0 else 1
        if expression.is_Add:
            return max(map(self.sign, expression.args))
        if expression.is_Pow and expression.exp.is_odd:
            return self.sign(expression.base)
        if isinstance(expression, sympy.Piecewise):
            return max((self.sign(v) for v, _ in expression.args if v != 0), default=1)
        return self.sign(expression.args[0]) if expression.func in _ODD_AND_RISING else 1

    def may_change_sign(self, expression: sympy.Expr) -> bool:
        if self._value(expression) is not None or expression.is_Symbol:
            return False
        if expression.is_Add and len(set(map(self.sign, expression.args))) > 1:
            return True
        if expression.is_Add or expression.is_Mul or expression.func in _ODD_AND_RISING:
            return any(map(self.may_change_sign, expression.args))
        if expression.is_Pow:
            return not expression.exp.is_even and self.may_change_sign(expression.base)
        if isinstance(expression, sympy.Piecewise):
            return any(self.may_change_sign(value) for value, _ in expression.args)
        return expression.func not in (sympy.exp, sympy.cosh)

    def order(self, expression: sympy.Expr, species: sympy.Symbol) -> Fraction:
        """The lowest power of `species`: positive if the expression vanishes without it."""
        if expression == species:
            return Fraction(1)
        if expression.is_Mul:
            return sum((self.order(factor, species) for factor in expression.args), Fraction(0))
        if expression.is_Add:
            return min(self.order(term, species) for term in expression.args)
        if expression.is_Pow:
            order = self.order(expression.base, species)
            return order and order * (self._value(expression.exp) or 0)
        if isinstance(expression, sympy.Piecewise):
            orders = (self.order(value, species) for value, _ in expression.args if value != 0)
            return min(orders, default=Fraction(0))
        if expression.func in _ODD_AND_RISING:
            return max(self.order(expression.args[0], species), Fraction(0))
        return Fraction(0)

    def parts(self, law: sympy.Expr, opposed: Judge, outside: sympy.Expr = sympy.S.One) -> Parts:
        """(gain, loss) with law = gain - loss, each factored as written.

        A difference inside a product is opened only if `opposed` accepts its two sides, each
        times all that multiplies it. So `kf*A*(A - 1) - kr*B` keeps its `A - 1`.
        """
        if self._value(law) is None:
            if law.is_Add:
                gains, losses = zip(
                    *(self.parts(t, opposed, outside) for t in law.args), strict=True
                )
                return sympy.Add(*gains), sympy.Add(*losses)
            if isinstance(law, sympy.Piecewise):
                branches = [(self.parts(value, opposed, outside), c) for value, c in law.args]
                gain, loss = (
                    sympy.Piecewise(*((pair[side], c) for pair, c in branches))
                    if any(pair[side] != 0 for pair, _ in branches)
                    else _ZERO
                    for side in (0, 1)
                )
                return gain, loss
            if law.is_Mul and (opened := self._open_product(law, opposed, outside)):
                return opened
        return (law, _ZERO) if self.sign(law) > 0 else (_ZERO, -law)

    def _open_product(self, law: sympy.Expr, opposed: Judge, outside: sympy.Expr) -> Parts | None:
        for index, factor in enumerate(law.args):
            if not (factor.is_Add or isinstance(factor, sympy.Piecewise)):
                continue
            if not (factor.is_Piecewise or self.may_change_sign(factor)):
                continue
            others = law.args[:index] + law.args[index + 1 :]
            rest = sympy.Mul(*others)
            gain, loss = self.parts(factor, opposed, outside * rest)
            if gain == 0 or loss == 0:
                continue
            if self.sign(rest) < 0:
                gain, loss, others = loss, gain, (*others, sympy.S.NegativeOne)
            gain, loss = sympy.Mul(*others, gain), sympy.Mul(*others, loss)
            turned = self.sign(outside) < 0
            sides = (
                (-outside * loss, -outside * gain) if turned else (outside * gain, outside * loss)
            )
            if opposed(*sides):
                return gain, loss
        return None

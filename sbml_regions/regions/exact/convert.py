"""Between SymPy's expressions and FLINT's polynomials."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import reduce
from operator import add, mul

import sympy
from flint import fmpq

from sbml_regions.algebra.polynomials import Poly
from sbml_regions.algebra.ratio import Ratio
from sbml_regions.errors import UnsupportedModelError
from sbml_regions.moments.reduction import ReducedNetwork


class NotAlgebraicError(UnsupportedModelError):
    """The question involves more than polynomials with rational coefficients."""


def to_ratio(expression: sympy.Expr, symbols: Mapping[sympy.Symbol, Ratio], one: Poly) -> Ratio:
    if expression.is_Symbol:
        return symbols[expression]
    if expression.is_Rational:
        return Ratio(one * expression.p, one * expression.q)
    if expression.is_Add or expression.is_Mul:
        parts = (to_ratio(part, symbols, one) for part in expression.args)
        return reduce(add if expression.is_Add else mul, parts)
    if expression.is_Pow and expression.exp.is_Integer:
        return to_ratio(expression.base, symbols, one) ** int(expression.exp)
    raise _not_algebraic(expression)


def _not_algebraic(expression: sympy.Expr, where: str = "") -> NotAlgebraicError:
    text = str(expression)
    text = text if len(text) <= 60 else f"{text[:57]}..."
    return NotAlgebraicError(f"{text}{where} is not a ratio of integer polynomials.")


def check_algebraic(reduced: ReducedNetwork) -> None:
    """Refuse at once what `to_ratio` would refuse later, naming the reaction."""
    for reaction in reduced.reactions:
        for part in sympy.preorder_traversal(reaction.rate):
            plain = part.is_Symbol or part.is_Rational or part.is_Add or part.is_Mul
            if not (plain or (part.is_Pow and part.exp.is_Integer)):
                raise _not_algebraic(part, f", in reaction {reaction.sbml_id},")


def to_expression(poly: Poly, symbols: Sequence[sympy.Symbol]) -> sympy.Expr:
    return sympy.Add(
        *(
            sympy.Mul(
                int(coefficient), *(s ** int(n) for s, n in zip(symbols, powers, strict=True))
            )
            for powers, coefficient in poly.terms()
        )
    )


def to_fmpq(value: Fraction | float) -> fmpq:
    return fmpq(*value.as_integer_ratio())


def to_fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))

"""From a macroscopic rate, in molecules, to the propensity of the master equation."""

from collections.abc import Container, Mapping

import sympy

from sbml_regions.sbml.expressions import symbols_in

CONVENTIONS = ("mass-action", "literal")


def mass_action_constant(
    rate: sympy.Expr, reactants: Mapping[str, int], species: Container[str]
) -> sympy.Expr | None:
    """c, if the rate is c times the reactants' monomial and c holds no species."""
    powers = {sympy.Symbol(id): count for id, count in reactants.items()}

    def divided(term: sympy.Expr, wanted: dict[sympy.Symbol, int]) -> sympy.Expr | None:
        if not any(symbol.name in species for symbol in symbols_in(term)):
            return None if any(wanted.values()) and term != 0 else term
        if term.is_Add or term.is_Piecewise:
            values = term.args if term.is_Add else [value for value, _ in term.args]
            quotients = [divided(value, wanted) for value in values]
            if any(quotient is None for quotient in quotients):
                return None
            if term.is_Add:
                return sympy.Add(*quotients)
            return sympy.Piecewise(*zip(quotients, (c for _, c in term.args), strict=True))
        left, constants, sums = dict(wanted), [], []
        for factor in sympy.Mul.make_args(term):
            base, exponent = factor.as_base_exp()
            if base.is_Symbol and base.name in species and exponent.is_Integer:
                left[base] = left.get(base, 0) - int(exponent)
            elif any(symbol.name in species for symbol in symbols_in(factor)):
                sums.append(factor)
            else:
                constants.append(factor)
        if len(sums) > 1 or (sums and not (sums[0].is_Add or sums[0].is_Piecewise)):
            return None
        inner = divided(sums[0] if sums else sympy.S.One, left)
        return None if inner is None else sympy.Mul(*constants, inner)

    return divided(rate, powers)


def falling_factorials(reactants: Mapping[str, int]) -> list[sympy.Expr]:
    """The factors of n (n - 1) ... (n - a + 1) for each reactant, a at a time."""
    return [sympy.Symbol(id) - taken for id, count in reactants.items() for taken in range(count)]

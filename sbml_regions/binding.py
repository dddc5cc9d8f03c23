"""Putting values in place of a network's parameters."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from fractions import Fraction
from graphlib import TopologicalSorter

import sympy

from sbml_regions.decimals import Number, exact_number
from sbml_regions.errors import QuestionError
from sbml_regions.network import Network


def settable_id(network: Network, name: str) -> str:
    parameter = network.parameter(name)
    if parameter.locked:
        raise QuestionError(f"{parameter.id!r} cannot be varied or set: {parameter.locked}.")
    return parameter.id


def overrides(network: Network, values: Mapping[str, Number] | None) -> dict[str, Fraction]:
    """The user's values, checked, exact and under their full ids."""
    return {
        settable_id(network, name): exact_number(value, f"The value of {name}")
        for name, value in (values or {}).items()
    }


def resolve(
    network: Network, values: Mapping[str, Number] | None = None, free: Collection[str] = ()
) -> dict[sympy.Symbol, sympy.Expr]:
    """Every parameter as a number, or in terms of the `free` ones."""
    definitions = {sympy.Symbol(p.id): p.definition for p in network.parameters}
    for name, value in overrides(network, values).items():
        definitions[sympy.Symbol(name)] = sympy.Rational(value.numerator, value.denominator)
    resolved = {sympy.Symbol(name): sympy.Symbol(name) for name in free}
    needs = {s: d.free_symbols for s, d in definitions.items() if s not in resolved}
    for symbol in TopologicalSorter(needs).static_order():
        if symbol not in resolved:
            resolved[symbol] = definitions[symbol].xreplace(resolved)
    return resolved


def bind(
    network: Network, values: Mapping[str, Number] | None = None, free: Collection[str] = ()
) -> Network:
    """The network with numbers in place of all parameters but the `free` ones.

    Those stay as its only parameters, each defined by its own value in the model.
    """
    resolved = resolve(network, values, free)
    nominal = resolve(network, values) if free else resolved
    return replace(
        network,
        species=tuple(replace(s, initial=s.initial.xreplace(resolved)) for s in network.species),
        observables=tuple(
            replace(o, count=o.count.xreplace(resolved)) for o in network.observables
        ),
        reactions=tuple(
            replace(r, rate=r.rate.xreplace(resolved), propensity=r.propensity.xreplace(resolved))
            for r in network.reactions
        ),
        parameters=tuple(
            replace(network.parameter(name), definition=nominal[sympy.Symbol(name)])
            for name in free
        ),
        source=None,
    )

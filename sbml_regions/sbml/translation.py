"""From a parsed SBML model to the network."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

import sympy

from sbml_regions.network import Network, Observable, Reaction, Source, Species
from sbml_regions.sbml import limits, problems
from sbml_regions.sbml.directions import Directions, Sides, directions
from sbml_regions.sbml.document import Document, SbmlReaction
from sbml_regions.sbml.expressions import rational, symbols_in
from sbml_regions.sbml.problems import Problems, listing
from sbml_regions.sbml.propensities import falling_factorials, mass_action_constant
from sbml_regions.sbml.scope import Scope
from sbml_regions.sbml.screening import faults, settled
from sbml_regions.sbml.stoichiometry import Stoichiometry, StoichiometryReader
from sbml_regions.sbml.units import default_omega

_NO_EFFECT = "Left out, since they change no species: reactions {}."
_IGNORED_EVENTS = "Events are ignored, so what they would change keeps its initial value: {}."
_IGNORED_RULES = "Rate and algebraic rules that do not act on the network are ignored: {}."
_UNREPORTED = "These species are left out. No rate depends on them, and they have {}: {{}}."
_FACTORS = (
    "Conversion factors differ between species, so they are read as stoichiometry, which sets "
    "the size of the jumps and so the noise: {}."
)
_KIND_ORDER = ("global", "local", "compartment", "boundary species", "initial amount")


def translate(
    document: Document,
    source: Source,
    omega: Fraction | None,
    propensities: str,
    ignore_events: bool,
) -> Network:
    try:
        return _Translation(document, propensities, ignore_events).network(source, omega)
    except limits.TooLargeError as error:
        raise limits.TooLargeError(f"{source.label} cannot be analysed: {error}.") from None


class _Translation:
    def __init__(self, document: Document, propensities: str, ignore_events: bool) -> None:
        self._document = document
        self._propensities = propensities
        self._ignore_events = ignore_events
        self._problems = Problems()
        self._scope = Scope(document, self._problems)
        self._stoichiometry = StoichiometryReader(self._scope)
        self._notes: dict[str, list[str]] = defaultdict(list)
        self._moved: dict[tuple[str, bool], set[str]] = defaultdict(set)

    def network(self, source: Source, omega: Fraction | None) -> Network:
        document, scope = self._document, self._scope
        self._check_events_and_rules()
        live = list(self._live_reactions())
        species = self._species(live)
        self._problems.raise_any(source.label)
        notes: list[str] = []
        if omega is None:
            reacting = {id for _, stoichiometry, _ in live for id in stoichiometry.changes}
            omega, notes = default_omega(document, reacting)
        self._omega = rational(omega)
        self._amounts = {s: s / self._omega for s in scope.changing.values()} if omega != 1 else {}
        reactions = tuple(one for parts in live for one in self._reactions(*parts))
        observables = tuple(self._observables())
        if self._stoichiometry.species_factors:
            self._notes[_FACTORS] = list(self._stoichiometry.species_factors)
        place = {id: index for index, id in enumerate(self._ids_in_file_order())}
        return Network(
            id=document.id,
            name=document.name,
            species=tuple(
                Species(id, document.species[id].name, self._omega * scope.initial_amounts[id])
                for id in species
            ),
            parameters=tuple(
                sorted(
                    scope.parameters.values(),
                    key=lambda p: (_KIND_ORDER.index(p.kind), place[p.id]),
                )
            ),
            reactions=reactions,
            observables=observables,
            omega=omega,
            propensities=self._propensities,
            ignore_events=self._ignore_events,
            notes=(*notes, *(text.format(listing(ids)) for text, ids in self._notes.items())),
            source=source,
        )

    def _ids_in_file_order(self) -> Iterator[str]:
        yield from self._document.quantities
        yield from (f"init({id})" for id in self._document.species)
        for reaction in self._document.reactions.values():
            yield from (f"{reaction.id}.{parameter.id}" for parameter in reaction.parameters)

    def _check_events_and_rules(self) -> None:
        document = self._document
        for event in document.events:
            if self._ignore_events:
                self._notes[_IGNORED_EVENTS].append(event)
            else:
                self._problems.add(problems.EVENTS, event)
        for id in (*document.rate_rules, *self._scope.unknowns):
            if id in document.species:
                self._require(self._scope.meaning(id), f"species {id}")
            else:
                self._notes[_IGNORED_RULES].append(id)

    def _require(self, expression: sympy.Expr, owner: str) -> sympy.Expr:
        if faults(expression, owner, self._scope):
            expression = settled(self._scope.expand(expression), owner, self._scope)
            for feature, element in faults(expression, owner, self._scope):
                self._problems.add(feature, element)
        return expression

    def _live_reactions(self) -> Iterator[tuple[SbmlReaction, Stoichiometry, sympy.Expr]]:
        for reaction in self._document.reactions.values():
            stoichiometry = self._stoichiometry.read(reaction)
            if not stoichiometry.changes:
                self._notes[_NO_EFFECT].append(reaction.id)
                continue
            if reaction.fast:
                self._problems.add(problems.FAST, reaction.id)
            for id, change in stoichiometry.changes.items():
                self._moved[id, change > 0].add(reaction.id)
            law = self._require(self._scope.meaning(reaction.id), f"reaction {reaction.id}")
            yield reaction, stoichiometry, law
        if not self._moved:
            self._problems.add(problems.NO_REACTIONS, "no reaction changes a species")

    def _species(self, live: list[tuple[SbmlReaction, Stoichiometry, sympy.Expr]]) -> list[str]:
        """The changing species, but for those with no initial amount that nothing needs."""
        scope = self._scope
        needed = set()
        for _, stoichiometry, law in live:
            needed.update(stoichiometry.net, (s.name for s in symbols_in(scope.expand(law))))
        self._left_out = set()
        for id, amount in scope.initial_amounts.items():
            if id in needed:
                self._require(amount, f"species {id}")
            elif not self._reportable(id, amount):
                self._left_out.add(id)
        return [
            id for id in self._document.species if id in scope.changing and id not in self._left_out
        ]

    def _reportable(self, id: str, amount: sympy.Expr) -> bool:
        found = faults(amount, id, self._scope)
        if not found and any(symbol.name in self._left_out for symbol in symbols_in(amount)):
            found = [(problems.MISSING_VALUES, id)]
        if found:
            self._notes[_UNREPORTED.format(found[0][0])].append(id)
        return not found

    def _in_molecules(self, amount: sympy.Expr) -> sympy.Expr:
        scope = self._scope
        return self._omega * scope.builder.substitute(scope.expand(amount), self._amounts)

    def _observables(self) -> Iterator[Observable]:
        for id, species in self._document.species.items():
            amount = self._scope.other_amounts.get(id)
            if amount is not None and self._reportable(id, amount):
                yield Observable(id, species.name, self._in_molecules(amount))

    def _directions(
        self, reaction: SbmlReaction, parts: Stoichiometry, law: sympy.Expr
    ) -> Directions:
        sides = Sides(
            consumed=frozenset(sympy.Symbol(id) for id, net in parts.net.items() if net < 0),
            produced=frozenset(sympy.Symbol(id) for id, net in parts.net.items() if net > 0),
            reversible=reaction.reversible,
            undone_elsewhere=all(self._moved[id, n < 0] for id, n in parts.changes.items()),
        )
        found = directions(law, sides, self._scope)
        if found.doubt:
            self._notes[found.doubt + " {}"].append(reaction.id)
        return found

    def _reactions(
        self, reaction: SbmlReaction, parts: Stoichiometry, law: sympy.Expr
    ) -> Iterator[Reaction]:
        found = self._directions(reaction, parts, law)
        both = found.forward != 0 and found.reverse != 0
        for name, rate, reactants, sign in (
            ("forward", found.forward, parts.reactants, 1),
            ("reverse", found.reverse, parts.products, -1),
        ):
            if rate == 0 and (name == "reverse" or found.reverse != 0):
                continue
            rate = self._in_molecules(self._stoichiometry.rate_factor * rate)
            propensity, kind = self._propensity(rate, reactants)
            reading = f"{name} part of the law, {kind}" if both or sign < 0 else kind
            yield Reaction(
                id=f"{reaction.id}.{name}" if both else reaction.id,
                sbml_id=reaction.id,
                reactants=tuple(reactants.items()),
                changes=tuple((id, sign * change) for id, change in parts.changes.items()),
                rate=rate,
                propensity=propensity,
                reading=f"{reading} (a guess: {found.doubt})" if found.doubt else reading,
            )

    def _propensity(self, rate: sympy.Expr, reactants: dict[str, int]) -> tuple[sympy.Expr, str]:
        constant = mass_action_constant(rate, reactants, self._scope.changing)
        if constant is None or rate == 0:
            return rate, "as written"
        if max(reactants.values(), default=1) == 1:
            return rate, "mass action"
        if self._propensities == "literal":
            return rate, "mass action, as written"
        propensity = sympy.Mul(constant, *falling_factorials(reactants))
        return propensity, "mass action, with a falling factorial"

"""The reaction network of an SBML file, core or spatial, at any level."""

import math
from collections.abc import Mapping
from pathlib import Path

import libsbml
from libsbml import Model, Parameter, Reaction, Species

from meshrates.formats.interface import (
    MAX_COUNT,
    Compartment,
    InputError,
    Network,
    NetworkReaction,
    NetworkSpecies,
    Start,
    laws,
    scaled,
)
from meshrates_adapters.networks.sbml_boundaries import boundaries_of
from meshrates_adapters.networks.sbml_constants import constants_of, set_constants
from meshrates_adapters.networks.sbml_document import (
    Unsupported,
    open_document,
    refusal,
    refuse_dynamics,
)
from meshrates_adapters.networks.sbml_events import event_name
from meshrates_adapters.networks.sbml_spatial import SpatialParts
from meshrates_adapters.networks.sbml_symbols import Symbols
from meshrates_adapters.networks.sbml_units import SbmlUnits, dimension_of

_ROUNDING = 1e-9  # what converting units may leave of a whole stoichiometry


def read_sbml(path: Path, values: Mapping[str, float] | None = None) -> Network:
    document = open_document(path)
    try:
        set_constants(document.getModel(), values or {})
        refuse_dynamics(document.getModel())
        return _SbmlReader(document.getModel(), path).network()
    except Unsupported as error:
        raise InputError(f"{path}: {error}") from None
    except RecursionError:
        fault = "a formula is defined by way of itself, or is nested too deeply"
    except (OverflowError, ZeroDivisionError):
        fault = "a unit or a size is zero or out of range"
    raise InputError(f"{path}: {fault}. Correct it.")


class _SbmlReader:
    def __init__(self, model: Model, path: Path) -> None:
        self._model, self._spatial = model, SpatialParts(model, path)
        self._units = SbmlUnits(model, self._spatial.coordinate_unit)
        self._symbols = Symbols(model, self._units, self._spatial)
        self._notes: list[str] = []
        self._facts: list[str] = []

    def network(self) -> Network:
        model, symbols = self._model, self._symbols
        self._check_targets()
        prescribed = [name for name in (*symbols.rules, *symbols.timed) if model.getSpecies(name)]
        counted = [entry for entry in model.getListOfSpecies() if entry.getId() not in prescribed]
        compartments = tuple(map(self._compartment, model.getListOfCompartments()))
        species = tuple(map(self._species, counted))
        reactions = [self._reaction(reaction) for reaction in model.getListOfReactions()]
        reactions += [self._rule(entry) for entry in counted if entry.getId() in symbols.rate_rules]
        boundaries = tuple(
            boundary
            for entry in counted
            if not self._is_fixed(entry)
            for boundary in boundaries_of(entry, self._spatial, symbols, self._units)
        )
        self._tell_of_rules(prescribed)
        if self._units.counts_as_moles:
            self._notes.append("it has GillesPy2's layout, so its moles are taken as molecules.")
        if self._units.moles_by_default:
            self._notes.append(
                "no unit of substance is declared, so its amounts are in moles, as SBML Level "
                f"{model.getLevel()} prescribes. If they are not, define the unit 'substance'."
            )
        if model.getNumConstraints():
            self._notes.append("its constraints are not checked.")
        if undeclared := self._units.undeclared:
            self._notes.append(
                f"no unit of {' or '.join(undeclared)} is declared, so the numbers are taken as "
                f"{' and '.join(undeclared.values())}."
            )
        metres, amounts = self._units.metres, set(map(self._units.molecules, counted))
        return Network(
            metres,
            compartments,
            species,
            tuple(reaction for reaction in reactions if reaction is not None),
            spatial=self._spatial.present,
            counted=not self._spatial.present and all(map(self._is_counted, counted)),
            geometry=(metres * self._units.coordinate, self._spatial.width) if metres else None,
            images=self._spatial.images,
            notes=tuple(self._notes),
            facts=tuple(self._facts),
            constants=constants_of(model, self._units, self._spatial),
            molecules=amounts.pop() if len(amounts) == 1 else None,
            seconds=self._units.seconds,
            boundaries=boundaries,
        )

    def _check_targets(self) -> None:
        """An event may set only what acts as a parameter: one, or a species that nothing moves."""
        model, symbols = self._model, self._symbols
        reacting = {
            reference.getSpecies()
            for reaction in model.getListOfReactions()
            for reference in (*reaction.getListOfReactants(), *reaction.getListOfProducts())
        }
        for name, events in symbols.timed.items():
            species = model.getSpecies(name)
            moves = species and (name in reacting or self._spatial.is_distributed(species))
            is_state = (moves and not self._is_fixed(species)) or name in symbols.rate_rules
            if is_state or not (species or model.getParameter(name)):
                raise refusal(
                    f"{event_name(events[0])}, which sets {name},", "Let it set a parameter."
                )
        for name in symbols.rate_rules:
            if not (model.getSpecies(name) or model.getParameter(name)):
                raise refusal(f"the rate rule for '{name}'", "Make it a constant.")

    def _tell_of_rules(self, prescribed: list[str]) -> None:
        symbols = self._symbols
        ruled = [name for name in symbols.rate_rules if self._model.getSpecies(name)]
        idle = sorted({*symbols.timed, *symbols.rate_rules} - {*symbols.used, *ruled})
        if prescribed:
            names = ", ".join(prescribed)
            self._facts.append(f"left out, since a rule or event sets them: the species {names}.")
        if idle:
            names = ", ".join(idle)
            self._facts.append(f"no reaction depends on {names}: their changes are left out.")
        if ruled:
            self._notes.append(
                f"the rate rules for {', '.join(ruled)} are read as production and loss, one "
                "molecule at a time. This keeps their equations, but the noise is our reading."
            )

    def _rule(self, species: Species) -> NetworkReaction:
        name, law = species.getId(), self._symbols.rate_of_change(species)
        inputs = map(self._model.getSpecies, filter(self._locates, laws.symbols(law)))
        homes = tuple(dict.fromkeys(entry.getCompartment() for entry in (species, *inputs)))
        law = scaled(law, self._units.molecules(species) / self._units.seconds)
        return NetworkReaction(
            f"{name}_rule", {}, {name: 1}, law, homes, local=False, reversible=True, is_rule=True
        )

    def _is_counted(self, species: Species) -> bool:
        return not species.isSetInitialConcentration() and self._units.molecules(species) == 1

    def _compartment(self, compartment: libsbml.Compartment) -> Compartment:
        size = self._symbols.size(compartment)
        return Compartment(
            compartment.getId(),
            dimension_of(compartment),
            None if size is None else size * self._units.size(compartment),
            aliases=(compartment.getName(),) if compartment.getName() else (),
            sides=self._spatial.sides(compartment),
        )

    def _species(self, species: Species) -> NetworkSpecies:
        def value(parameter: Parameter) -> float:
            return self._symbols.value(parameter.getId(), f"the parameter '{parameter.getId()}'")

        name, home = species.getId(), self._symbols.compartment_of(species).getId()
        fixed = self._is_fixed(species)
        self._spatial.refuse_transport(species, value)
        diffusion = self._spatial.diffusion(species, lambda p: value(p) * self._units.diffusion(p))
        if diffusion is not None and diffusion < 0:
            raise Unsupported(f"the diffusion coefficient of '{name}' is negative. Correct it.")
        if diffusion is None and self._spatial.is_distributed(species) and not fixed:
            self._notes.append(f"{name} has no diffusion coefficient, so it is immobile.")
            diffusion = 0.0
        start = Start(density=self._symbols.initial_concentration(species))
        return NetworkSpecies(name, (home,), diffusion, (start,), fixed)

    def _reaction(self, reaction: Reaction) -> NetworkReaction | None:
        name, law = reaction.getId(), self._symbols.rate(reaction)
        kinetics = reaction.getKineticLaw()
        if kinetics.isSetSubstanceUnits() or kinetics.isSetTimeUnits():
            raise refusal(
                f"the law of reaction '{name}', with units of its own,",
                "Convert the file to Level 3.",
            )
        used, made = map(self._side, (reaction.getListOfReactants(), reaction.getListOfProducts()))
        changed = {sid: self._molecules(sid) for sid in (*used, *made) if self._changes(sid)}
        molecules = min(changed.values(), default=1.0)
        reactants, products = (
            {
                sid: _whole(n * changed[sid] / molecules, name)
                for sid, n in side.items()
                if sid in changed
            }
            for side in (used, made)
        )
        if reactants == products:
            self._facts.append(f"the reaction {name} changes no species, and is left out.")
            return None
        factor, local = molecules / self._units.seconds, self._spatial.is_local(reaction)
        # The first compartment scales the rate, so it must be one whose molecules are counted.
        inputs = [symbol for symbol in laws.symbols(law) if local or self._locates(symbol)]
        compartments = self._compartments(reaction, [*changed, *used, *made, *inputs], local)
        if local:
            factor /= self._units.size(self._model.getCompartment(compartments[0]))
        return NetworkReaction(
            name,
            reactants,
            products,
            scaled(law, factor),
            compartments,
            local,
            reaction.getReversible(),
        )

    def _compartments(self, reaction: Reaction, names: list[str], local: bool) -> tuple[str, ...]:
        found = [self._model.getSpecies(name) for name in names]
        species = [entry for entry in found if entry is not None]
        homes = list(dict.fromkeys(entry.getCompartment() for entry in species))
        stated = self._model.getCompartment(reaction.getCompartment())
        if local and stated is None and len(homes) > 1:
            raise Unsupported(
                f"the local reaction '{reaction.getId()}' has no compartment. Add it."
            )
        lowest = min(dimension_of(self._model.getCompartment(home)) for home in homes)
        if stated is not None and (local or dimension_of(stated) < lowest):
            return (stated.getId(),)
        return tuple(homes)

    def _side(self, references: libsbml.ListOfSpeciesReferences) -> dict[str, float]:
        side: dict[str, float] = {}
        for reference in references:
            name = reference.getSpecies()
            if self._model.getSpecies(name) is None:
                raise Unsupported(f"a reaction uses '{name}', which is not a species. Define it.")
            what = f"the stoichiometry of '{name}'"
            if reference.isSetStoichiometryMath():
                count = self._symbols.formula(reference.getStoichiometryMath().getMath(), what)
            elif self._symbols.is_assigned(reference.getId()):
                count = self._symbols.value(reference.getId(), what)
            else:
                count = reference.getStoichiometry() / reference.getDenominator()
            side[name] = side.get(name, 0.0) + count
        return {name: count for name, count in side.items() if count}

    def _changes(self, name: str) -> bool:
        """Whether reactions change the species."""
        return not (_is_boundary(self._model.getSpecies(name)) or name in self._symbols.rules)

    def _is_fixed(self, species: Species) -> bool:
        return _is_boundary(species) and species.getId() not in self._symbols.rate_rules

    def _locates(self, name: str) -> bool:
        """Whether a symbol of a law places the reaction. A constant in a volume does not."""
        if (species := self._model.getSpecies(name)) is None:
            return False
        top = max(map(dimension_of, self._model.getListOfCompartments()))
        home = self._symbols.compartment_of(species)
        return not self._is_fixed(species) or dimension_of(home) < top

    def _molecules(self, name: str) -> float:
        """How many molecules of a species one unit of a reaction's extent makes."""
        species = self._model.getSpecies(name)
        conversion = species.getConversionFactor() or self._model.getConversionFactor()
        factor = self._symbols.value(conversion, "a conversion factor") if conversion else 1.0
        if factor <= 0:
            raise refusal(f"the conversion factor {factor:g}", "Make it positive.")
        return factor * self._units.molecules(species)


def _is_boundary(species: Species) -> bool:
    return bool(species.getBoundaryCondition() or species.getConstant())


def _whole(count: float, reaction: str) -> int:
    if not (0 < count <= MAX_COUNT and math.isclose(count, round(count), rel_tol=_ROUNDING)):
        raise refusal(
            f"the stoichiometry {count:g} in reaction '{reaction}'",
            "Give whole numbers, and the same units and conversion factor to all its species.",
        )
    return round(count)

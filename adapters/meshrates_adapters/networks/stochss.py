"""The reaction network of a StochSS spatial model. Its types become compartments."""

import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from meshrates.formats.interface import (
    Call,
    Compartment,
    InputError,
    Law,
    Network,
    NetworkConstant,
    NetworkReaction,
    NetworkSpecies,
    Number,
    Place,
    Start,
    Symbol,
    constant,
    laws,
    mass_action,
    parse_law,
    read_text,
    suggestion,
    whole_count,
)

_LARGEST_RATIO = 1e6  # a larger stoichiometry can only be a mistake
# A law is tried in two sizes of voxel, with odd numbers that no formula cancels by chance.
_PROBE_COUNTS, _PROBE_GROWTH = (2.3, 17.0, 410.0), 1.7
_ROUNDING = 1e-9  # the two results are the same if they differ by less

_UNUSED = {"rules": "rules", "eventsCollection": "events", "functionDefinitions": "functions"}


def read_stochss(path: Path, values: Mapping[str, float] | None = None) -> Network:
    place = Place(str(path))
    try:
        content = json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise place.error(f"the JSON is damaged ({error}). Save the model again.") from None
    try:
        model = content.get("model", content)  # a published model is wrapped
        if not model.get("is_spatial", True):
            raise place.error("this StochSS model is not spatial. Export it from there as SBML.")
        return _StochssReader(model, values or {}, place).network()
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        fault = f"{error} is missing" if isinstance(error, KeyError) else "a field is malformed"
        raise place.error(f"not a StochSS model ({fault}). Save it again from StochSS.") from None


class _StochssReader:
    def __init__(self, model: Mapping[str, Any], values: Mapping[str, float], place: Place) -> None:
        self._model, self._place = model, place
        self._notes: list[str] = []
        self._facts: list[str] = []
        self._types = _types(model["domain"])
        self._names = [_text(species["name"]) for species in model["species"]]
        if len(set(self._names)) < len(self._names):
            raise place.error("two species have the same name. Rename one.")
        self._parameters: dict[str, Number] = {}
        for parameter in model.get("parameters", ()):
            name = _text(parameter["name"])
            here = place / "parameters" / name
            value = values.get(name, constant(self._formula(parameter["expression"], {}, here)))
            self._parameters[name] = Number(_amount(value, "its value", here, signed=True), name)

    def network(self) -> Network:
        model = self._model
        for key, feature in _UNUSED.items():
            if model.get(key):
                self._notes.append(f"its {feature} are left out, as in StochSS's spatial solver.")
        if conditions := [_text(entry["name"]) for entry in model.get("boundaryConditions", ())]:
            self._notes.append(
                f"left out, since they are C++: the boundary conditions {', '.join(conditions)}."
            )
        starts: dict[str, list[Start]] = {name: [] for name in self._names}
        for index, condition in enumerate(model.get("initialConditions", ())):
            here = self._place / "initialConditions" / index
            starts[self._species_name(condition, here)].append(self._start(condition, here))
        species = tuple(self._species(entry, starts[entry["name"]]) for entry in model["species"])
        reactions = tuple(map(self._reaction, model.get("reactions", ())))
        active = tuple(entry for entry in reactions if entry.reactants != entry.products)
        if idle := [entry.name for entry in reactions if entry.reactants == entry.products]:
            self._facts.append(f"left out, since they change nothing: {', '.join(idle)}.")
        settings = model.get("modelSettings")
        return Network(
            metres=None,
            compartments=tuple(self._types.values()),
            species=species,
            reactions=active,
            spatial=True,
            counted=True,
            times=settings and (float(settings["endSim"]), float(settings["timeStep"])),
            notes=tuple(dict.fromkeys(self._notes)),
            facts=tuple(dict.fromkeys(self._facts)),
            constants={
                name: NetworkConstant(name, number.value)
                for name, number in self._parameters.items()
            },
            partitioned=True,
        )

    def _where(self, entry: Mapping[str, Any], place: Place) -> list[Compartment]:
        """The types that an entry lists, or all if it lists none."""
        tags = entry.get("types") or self._types
        chosen = [compartment for tag, compartment in self._types.items() if tag in tags]
        if not chosen:
            raise place.error("none of its types has any particles. Give it another type.")
        return chosen

    def _species_name(self, entry: Mapping[str, Any], place: Place) -> str:
        name = _text(entry["specie"]["name"])
        if name not in self._names:
            raise place.error(f"unknown species '{name}'. {suggestion(name, self._names)}")
        return name

    def _species(self, species: Mapping[str, Any], starts: list[Start]) -> NetworkSpecies:
        place = self._place / "species" / species["name"]
        written = species.get("diffusionConst", species.get("diffusionCoeff"))
        diffusion = None if written is None else _amount(written, "the diffusion constant", place)
        homes = tuple(home.name for home in self._where(species, place))
        return NetworkSpecies(species["name"], homes, diffusion, tuple(starts))

    def _start(self, condition: Mapping[str, Any], place: Place) -> Start:
        count, kind = _amount(condition["count"], "the count", place), condition["icType"]
        if kind == "Place":
            at = tuple(_amount(condition[axis], axis, place, signed=True) for axis in "xyz")
            return Start(count=whole_count(count, place), at=at)
        types = self._where(condition, place)
        if kind != "Scatter":
            if kind != "Distribute Uniformly per Voxel" or not _particles(types):
                raise place.error(
                    f"the initial condition '{kind}' cannot be imported. Use Scatter."
                )
            count *= _particles(types)
        self._facts.append("initial molecules are scattered by volume, not equally among voxels.")
        return Start(count=whole_count(count, place), compartments=tuple(t.name for t in types))

    def _reaction(self, reaction: Mapping[str, Any]) -> NetworkReaction:
        name = _text(reaction["name"])
        place = self._place / "reactions" / name
        reactants, products = (
            self._side(reaction[key], place) for key in ("reactants", "products")
        )
        types = self._where(reaction, place)
        if reaction["massaction"]:
            rate = self._formula(reaction["rate"]["name"], {}, place)
            law = _monomial(rate, reactants)
        else:
            law = self._density(name, reaction["propensity"], types, place)
        return NetworkReaction(name, reactants, products, law, tuple(t.name for t in types), True)

    def _side(self, terms: list[Mapping[str, Any]], place: Place) -> dict[str, int]:
        side: dict[str, int] = {}
        for term in terms:
            name, ratio = self._species_name(term, place), float(term["ratio"])
            if not (ratio.is_integer() and 0 < ratio < _LARGEST_RATIO):
                raise place.error(f"the ratio {ratio:g} cannot be imported. Give a whole number.")
            side[name] = side.get(name, 0) + int(ratio)
        return side

    def _density(
        self, name: str, propensity: object, types: list[Compartment], place: Place
    ) -> Law:
        """A propensity in one voxel, as a rate density in a voxel of the domain's mean volume."""

        def in_voxel(volume: float) -> Law:
            size = Number(volume)
            counts = {species: Call("*", (Symbol(species), size)) for species in self._names}
            law = Call("/", (self._formula(propensity, {**counts, "vol": size}, place), size))
            found = mass_action(law, dict.fromkeys(self._names, 1 / volume))
            return law if found is None else _monomial(Number(found.rate), found.orders)

        particles = _particles(types)
        volume = sum(kind.size or 0 for kind in types) / particles if particles else 1.0
        probe = dict.fromkeys(self._names, np.array(_PROBE_COUNTS) / volume)
        values = [laws.evaluate(in_voxel(size), probe) for size in (volume, _PROBE_GROWTH * volume)]
        if not np.allclose(values[0], values[1], rtol=_ROUNDING, atol=0, equal_nan=True):
            if not particles:
                raise place.error("its rate depends on the size of a voxel. Divide counts by vol.")
            self._notes.append(
                f"the rate of {name} depends on the size of a voxel, which is taken to be the "
                f"domain's mean, {volume:.3g}."
            )
        return in_voxel(volume)

    def _formula(self, written: object, names: Mapping[str, Law], place: Place) -> Law:
        """The text is C++ with ^ for powers, so log is the natural logarithm."""
        text = re.sub(r"\b(?:f(abs|min|max)|(log))(?=\s*\()", lambda m: m[1] or "ln", str(written))
        law, meanings = parse_law(text, place), {"pi": Number(math.pi), **self._parameters, **names}
        for name in laws.symbols(law):
            if name in ("t", "x", "y", "z") and name not in meanings:
                raise place.error("a law that depends on time or position cannot be imported.")
            if name not in meanings:
                raise place.error(f"unknown name '{name}'. {suggestion(name, meanings)}")
        return laws.substitute(law, meanings)


def _types(domain: Mapping[str, Any]) -> dict[int, Compartment]:
    """The types in use. The solver takes a voxel's volume to be its mass over its density."""
    particles: dict[int, list[Mapping[str, Any]]] = {}
    for particle in domain.get("particles") or ():
        particles.setdefault(particle["type"], []).append(particle)
    types = {}
    for entry in domain["types"]:
        tag, name = int(entry["typeID"]), _text(entry["name"])
        if own := particles.get(tag):
            size = sum(p["mass"] / p["rho"] if p.get("rho") else p["volume"] for p in own)
            points = np.array([p["point"] for p in own], dtype=np.float64).reshape(len(own), 3)
            if not (0 < size < math.inf and np.isfinite(points).all()):
                raise ValueError(name)
            dimension = 3 if any(p["point"][2] for ps in particles.values() for p in ps) else 2
            types[tag] = Compartment(name, dimension, float(size), tag=tag, points=points)
        elif tag and not particles:
            types[tag] = Compartment(name, 3, None, tag=tag)
    if len({compartment.name for compartment in types.values()}) < len(types):
        raise ValueError(types)
    return types or {0: Compartment("domain", 3, None)}


def _particles(types: list[Compartment]) -> int:
    return sum(len(compartment.points) for compartment in types if compartment.points is not None)


def _monomial(rate: Law, orders: Mapping[str, int]) -> Law:
    powers = [Call("^", (Symbol(name), Number(float(n)))) for name, n in orders.items()]
    return laws.combine("*", rate, *powers)


def _text(name: object) -> str:
    if not isinstance(name, str):
        raise TypeError(name)
    return name


def _amount(written: Any, what: str, place: Place, signed: bool = False) -> float:
    value = float(written)
    if not math.isfinite(value) or (value < 0 and not signed):
        raise place.error(f"{what} is {value:g}. Correct it.")
    return value

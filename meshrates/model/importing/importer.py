"""An imported network on a mesh: its species and reactions in the mesh's regions and units."""

from collections.abc import Sequence
from dataclasses import replace

from meshrates.fem.voxels import Voxels
from meshrates.mesh.topology import lumped_measures
from meshrates.model import law as laws
from meshrates.model.blueprint import Release, SpeciesPlan
from meshrates.model.discrete import DiscreteReaction
from meshrates.model.importing.amounts import system_size
from meshrates.model.importing.channels import StepNames, Translation, with_unique_names
from meshrates.model.importing.compartments import match_compartments, placed
from meshrates.model.importing.conditions import placed_boundaries
from meshrates.model.importing.kinetics import constant, scaled
from meshrates.model.importing.reaction_types import ReactionTypes
from meshrates.model.importing.reservoirs import without_reservoirs
from meshrates.model.importing.scaling import scale_to_mesh
from meshrates.model.initial.profiles import COORDINATES, Image, voxel_means
from meshrates.model.law import AXES, Field, Law, Number, Symbol
from meshrates.model.network import Network, NetworkReaction, NetworkSpecies, Start, note
from meshrates.model.planning.reactions import Chemistry
from meshrates.model.planning.regions import Regions
from meshrates.model.planning.species import check_name, plan_species
from meshrates.model.syntax.parsing import MAX_COUNT
from meshrates.model.syntax.place import Place
from meshrates.model.syntax.schema import BoundaryTable, NetworkTable, SpeciesTable
from meshrates.model.syntax.units import DIFFUSION, Units


class Importer:
    """`place` is the table that names the network, and `source` the network's own file."""

    def __init__(
        self,
        network: Network,
        table: NetworkTable,
        regions: Regions,
        units: Units,
        place: Place,
        source: Place,
    ) -> None:
        network, left_out = without_reservoirs(
            network, placed(network, table.compartments, regions)
        )
        self._network, self._regions, self._units, self._source = network, regions, units, source
        self.times = network.times
        self._length = 1.0  # the mesh's unit, in the network's
        if network.metres is not None and units.length is not None:
            self._length = units.length.metres / network.metres
        else:
            note(source, "it has no unit of length, so its numbers are taken to be in the mesh's.")
        self._matched, assumed = match_compartments(network, table.compartments, regions, place)
        if assumed:
            note(source, f"on {regions.mesh.name}, {'; '.join(assumed)}.")
        for message in left_out:
            source.warn(message)
        self._homes = {species.name: species.compartments for species in network.species}
        self._step_names = StepNames([*units.names, *self._homes])
        self._scale(table)
        self._default: float | None = None
        if table.diffusion is not None:
            here = place / "diffusion"
            if all(species.fixed or species.diffusion is not None for species in network.species):
                here.warn("not used, since every species has its own diffusion constant.")
            self._default = units.number(table.diffusion, DIFFUSION, "a diffusion constant", here)

    def _scale(self, table: NetworkTable) -> None:
        network, keep, source = self._network, table.keep, self._source
        if keep is None and table.molecules is not None:
            # Only the file's own ratios of sizes give its dynamics, unless it has a geometry.
            keep = "concentrations" if network.spatial and not network.counted else "counts"
        self._scaling = scale_to_mesh(
            network, self._matched, self._regions, self._length, keep, source
        )
        self._translation = self._translated()
        amounts = {species.name: self._amount(species) for species in network.species}
        self._amounts, self._is_resized = amounts, table.molecules is not None
        if self._is_resized:
            factor = system_size(network, amounts, table.molecules, source)
            self._scaling = self._scaling.enlarged(factor)
            self._translation = self._translated()

    def _translated(self) -> Translation:
        factors = {
            name: 1 / self._scaling.stretch(self._filled(home), home)
            for name, home in self._homes.items()
        }
        translation = Translation.of(self._network, self._scaling.sizes, factors, well_mixed=False)
        axes = zip(COORDINATES, AXES, strict=True)
        position = {name: scaled(Field(axis), self._length) for name, axis in axes}
        return replace(translation, constants={**translation.constants, **position})

    def _amount(self, species: NetworkSpecies) -> float:
        """The number of molecules that it is expected to start with."""
        regions, mesh = self._regions, self._regions.mesh
        counted = sum(start.count or 0 for start in species.initial)
        total = counted * self._scaling.growth(species.compartments)
        for density in (start.density for start in species.initial if start.density is not None):
            names = [self._matched[name] for name in self._filled(species.compartments)]
            extent, release = regions.union(names, self._source), self._profile(density, species)
            assert release.density is not None
            if (uniform := constant(release.density)) is not None:
                total += uniform * regions.extents.size(extent)
                continue
            members = regions.extents.members(extent)
            simplices = mesh.cells[members] if extent.kind == "cells" else members
            means = voxel_means(
                release.density, release.images, mesh.points, Voxels(mesh).within(simplices)
            )[0]
            total += float(means @ lumped_measures(mesh.points, simplices))
        return total

    def species(self, changes: dict[str, SpeciesTable], place: Place) -> dict[str, SpeciesPlan]:
        """`changes` are the tables of [species], at `place`, which override what the file says."""
        plans, guessed = {}, []
        replaced = [name for name, change in changes.items() if change.initial is not None]
        if not self._is_resized:
            amounts = self._amounts | dict.fromkeys(replaced, 1.0)  # the user's own will do
            system_size(self._network, amounts, None, self._source)
        elif replaced:
            (place / replaced[0] / "initial").warn("--molecules scales the network, but not this.")
        for species in self._network.species:
            name, change = species.name, changes.get(species.name)
            check_name(name, self._source)
            plan = self._plan(species)
            if name in self._translation.constants:
                if change is not None:
                    raise (place / name).error("the network holds it constant. Change it there.")
                if self._too_many(species):
                    self._source.warn(
                        f"{name} is constant, and too plentiful to count: it is left out."
                    )
                    continue
            plans[name] = plan if change is None else self._changed(plan, change, place / name)
            given = change is not None and change.diffusion is not None
            if not (given or species.fixed) and species.diffusion is self._default is None:
                guessed.append(name)
        if guessed:
            self._source.warn(
                f"no diffusion constant for {', '.join(guessed)}, so 1 "
                f"{'um^2/s' if self._units.length else 'mesh unit^2/s'} is assumed. "
                "Give --diffusion, or set each one in a model file."
            )
        return plans

    def reactions(self, chemistry: Chemistry) -> list[DiscreteReaction]:
        channels = [
            channel
            for reaction in self._network.reactions
            for channel in self._channels(reaction, chemistry)
        ]
        if general := [channel.name for channel in channels if channel.law is not None]:
            self._source.warn(
                f"not mass action: {', '.join(general)}. Such a law sees each voxel's own "
                "concentration, so its mean rate may differ where a voxel holds few molecules."
            )
        return with_unique_names(channels, self._step_names)

    def boundaries(self, chemistry: Chemistry) -> list[BoundaryTable]:
        """The network's conditions, as entries of [[boundaries]] whose values are laws."""
        translation, source, tables = self._translation, self._source, []
        placed = placed_boundaries(self._network, self._matched, chemistry, self._length, source)
        for boundary, facets in placed:
            factor = 1 / translation.factors[boundary.species]
            value = laws.substitute(boundary.value, translation.constants)
            value = scaled(value, factor if boundary.held else factor / self._length)
            if (number := constant(value)) is not None:
                if number < 0:
                    raise source.error(
                        f"the boundary condition '{boundary.name}' is negative, and would take "
                        "molecules that are not there. Write a reaction on a membrane."
                    )
                value = Number(number)
            entry = {
                "species": boundary.species,
                "in": self._regions.name_for(facets, boundary.name),
                "concentration" if boundary.held else "flux": self._step_names.applied(value),
            }
            tables.append(BoundaryTable.model_validate(entry))
        return tables

    def _filled(self, compartments: Sequence[str]) -> list[str]:
        """Without the membranes, if any is made of cells: these reach up to the membranes."""
        return self._of_kind(compartments, "cells") or list(compartments)

    def _of_kind(self, compartments: Sequence[str], kind: str) -> list[str]:
        return [name for name in compartments if self._regions[self._matched[name]].kind == kind]

    def _region(self, compartments: Sequence[str]) -> str:
        names = list(dict.fromkeys(self._matched[name] for name in compartments))
        extent = self._regions.union(names, self._source)
        if len(names) > 1 and extent == self._regions.extents.whole:
            return self._regions.everywhere()
        return self._regions.name_for(extent, "_or_".join(names))

    def _plan(self, species: NetworkSpecies) -> SpeciesPlan:
        home = self._region(self._filled(species.compartments))
        if species.fixed:
            diffusion = 0.0
        elif species.diffusion is not None:
            diffusion = float(f"{species.diffusion / self._length**2:.15g}")
        elif self._default is not None:
            diffusion = self._default
        else:
            one = "1 um^2/s" if self._units.length else 1
            diffusion = self._units.convert(one, self._source)[0]
        place = self._source / "species" / species.name
        initial = tuple(self._release(start, species, home, place) for start in species.initial)
        return SpeciesPlan(species.name, (home,), (diffusion,), initial, place)

    def _release(self, start: Start, species: NetworkSpecies, home: str, place: Place) -> Release:
        if start.density is not None:
            return self._profile(start.density, species)
        count = round((start.count or 0) * self._scaling.growth(species.compartments))
        if start.at is not None:
            columns = self._regions.mesh.points.shape[1]
            return Release(count, at=tuple(x / self._length for x in start.at[:columns]))
        regions, wanted = self._regions, start.compartments
        on_membrane = regions[home].kind == "facets"
        wanted = tuple(self._of_kind(wanted, "facets") if on_membrane else self._filled(wanted))
        if wanted:
            name = self._region(wanted)
            room = regions[home]
            room = regions.extents.touched(room) if regions[name].kind == "facets" else room
            if shared := regions[name] & room:
                return Release(count, region=regions.name_for(shared, f"{name}_and_{home}"))
        raise place.error(f"it starts in {', '.join(start.compartments)}, where it cannot be.")

    def _profile(self, density: Law, species: NetworkSpecies) -> Release:
        position = {axis: scaled(Symbol(axis), self._length) for axis in COORDINATES}
        density = laws.substitute(density, {**self._translation.constants, **position})
        images = {
            name: Image(image.samples, image.low / self._length, image.high / self._length)
            for name, image in self._network.images.items()
            if name in laws.symbols(density)
        }
        factor = 1 / self._translation.factors[species.name]
        return Release(density=scaled(density, factor), images=images)

    def _too_many(self, species: NetworkSpecies) -> bool:
        span = sum(self._scaling.spans[name] for name in species.compartments)
        return (constant(self._translation.constants[species.name]) or 0) * span > MAX_COUNT

    def _changed(self, plan: SpeciesPlan, change: SpeciesTable, place: Place) -> SpeciesPlan:
        regions = self._regions
        kept = {
            "diffusion": plan.diffusion[0] if change.diffusion is None else change.diffusion,
            "regions": change.regions or list(plan.regions),
        }
        changed = plan_species(
            plan.name, change.model_copy(update=kept), regions, self._units, place
        )
        before, after = (regions.union(version.regions, place) for version in (plan, changed))
        if before.kind != after.kind or before & after != before:
            raise (place / "in").error(
                f"the network has {plan.name} in '{plan.regions[0]}'. It can spread to more "
                "regions; to move it, map its compartment elsewhere."
            )
        if after != before:
            self._homes[plan.name] = tuple(self._matched)  # wherever its regions now reach
        if change.initial is not None:
            return changed
        initial = [
            replace(release, region=release.region or plan.regions[0]) for release in plan.initial
        ]
        return replace(changed, initial=tuple(initial))

    def _channels(self, reaction: NetworkReaction, chemistry: Chemistry) -> list[DiscreteReaction]:
        place = self._source / "reactions" / reaction.name
        inputs, products = self._translation.inputs(reaction), list(reaction.products)
        if self._network.partitioned:
            return self._channels_by_type(reaction, inputs, chemistry, place)
        bound = any(chemistry.home(name).kind == "facets" for name in inputs + products)
        membranes = self._of_kind(reaction.compartments, "facets")
        if reaction.local:
            chosen = membranes if bound and membranes else self._filled(reaction.compartments)
            within, factor = self._region(chosen), self._scaling.stretch(chosen)
        else:
            within, factor = self._whole_cell_site(membranes[:1] or reaction.compartments, place)
        region = chemistry.region_for(inputs, products, [within], place)
        return self._translation.channels(reaction, region, factor, self._source)

    def _channels_by_type(
        self, reaction: NetworkReaction, inputs: list[str], chemistry: Chemistry, place: Place
    ) -> list[DiscreteReaction]:
        """The declared total rate, in those of its compartments that can take its products."""
        types = ReactionTypes.of(reaction, inputs, self._homes, self._matched, chemistry, place)
        if not types.declared:
            place.warn("it is left out, since none of its types holds all that it needs.")
            return []
        site, crowding = self._filled(types.usable), types.crowding(self._scaling.spans)
        region = chemistry.region_for(inputs, [*reaction.products], [self._region(site)], place)
        factor = crowding * self._scaling.stretch(site, types.usable)
        channels = self._translation.channels(reaction, region, factor, self._source)
        types.check_move(channels, crowding, chemistry, place)
        return channels

    def _whole_cell_site(self, compartments: Sequence[str], place: Place) -> tuple[str, float]:
        """Where a law for the whole cell acts, and the factor that makes it a density there."""
        regions, scaling, main = self._regions, self._scaling, compartments[0]
        names = list(dict.fromkeys(self._matched[name] for name in compartments))
        site = regions[names[0]]
        for name in names[1:]:
            site &= regions[name]
        if not site and len(names) == 2:
            site = regions.extents.between(regions[names[0]], regions[names[1]])
        if not site:
            raise place.error(
                f"it joins {', '.join(compartments)}, which do not meet on this mesh. "
                "Map the compartments to regions that touch."
            )
        joint = "_and_" if site.kind == regions[names[0]].kind else "_to_"
        total = scaling.spans[main] / scaling.sizes[main]
        return regions.name_for(site, joint.join(names)), total / regions.extents.size(site)

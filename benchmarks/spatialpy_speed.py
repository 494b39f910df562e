"""Events per second of SpatialPy's engine, on a model's voxels, species and reactions.

SpatialPy derives its own jump rates from the points, and has no areas, so its process is only
similar to ours. Compilation, set-up and output are not timed.
"""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

# SpatialPy pastes a boundary condition into its engine, which runs it before every step.
_STOPWATCH = r"""
if (me->id == 0) {
    printf("tally %u %f %ld\n", (unsigned) system->current_step, clock() / (double) CLOCKS_PER_SEC,
           (long) (system->total_reactions + system->total_diffusion));
}
"""
_STEPS = 4


def events_per_second(model, duration):
    import spatialpy

    class Stopwatch(spatialpy.BoundaryCondition):
        def __init__(self):
            pass

        def expression(self):
            return _STOPWATCH

    class Start(spatialpy.InitialCondition):
        def apply(self, peer):
            peer.u0[:] = model.initial

    peer = spatialpy.Model("speed")
    _add_voxels_and_species(spatialpy, peer, model)
    _add_reactions(spatialpy, peer, model)
    peer.listOfInitialConditions.append(Start())
    peer.add_boundary_condition(Stopwatch())
    step = 2.0 ** np.floor(np.log2(min(duration, 1) / _STEPS))
    peer.timespan(spatialpy.TimeSpan(np.array([0, _STEPS * step]), timestep_size=step))
    solver = spatialpy.Solver(peer)
    solver.compile()
    with tempfile.TemporaryDirectory() as folder:
        command = [Path(solver.build_dir) / solver.executable_name, "-t", "1", "-s", "1"]
        output = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    rows = [line.split()[1:] for line in output.stdout.splitlines() if line.startswith("tally")]
    tallies = {int(step): (float(seconds), int(events)) for step, seconds, events in rows}
    seconds, events = np.subtract(tallies[_STEPS - 1], tallies[2])
    return events / seconds


def _types(measures):
    """Type 1 is every voxel inside, and type 2 every voxel on the membrane."""
    return ["1", "2"] if (measures > 0).all() else ["2"]


def _add_voxels_and_species(spatialpy, peer, model):
    points = model.mesh.points
    on_membrane = sum(region.measures * (region.kind == "facets") for region in model.regions) > 0
    domain = spatialpy.Domain(0, *zip(points.min(axis=0), points.max(axis=0), strict=True))
    for point, volume, outer in zip(points, model.volumes, on_membrane, strict=True):
        domain.add_point(point, vol=volume, mass=volume, type_id=str(1 + outer), fixed=True)
    peer.add_domain(domain)
    peer.staticDomain = True
    for index, species in enumerate(model.species):
        types = None if species.volumes.all() else _types(species.volumes)
        peer.add_species(spatialpy.Species(f"s{index}", max(species.diffusion), types))


def _add_reactions(spatialpy, peer, model):
    names = {name: f"s{index}" for index, name in enumerate(model.species_names)}
    for index, reaction in enumerate(model.reactions):
        measures = model.region(reaction.region).measures
        unit = model.propensities(reaction, np.ones_like(model.initial))
        rates = unit * model.volumes ** (len(reaction.reactants) - 1)
        peer.add_parameter(spatialpy.Parameter(f"k{index}", rates[measures > 0].mean()))
        reactants, products = (
            {names[name]: number for name, number in side.items()}
            for side in (reaction.reactants, reaction.products)
        )
        peer.add_reaction(
            spatialpy.Reaction(
                f"r{index}", reactants, products, rate=f"k{index}", restrict_to=_types(measures)
            )
        )

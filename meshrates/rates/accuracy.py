"""Refining a mesh until every operator's total mode error is below the accuracy asked for.

The error falls like n^(-2/d) with the number of voxels, which predicts how many to add.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from meshrates.certificate.forward import UNMEASURABLE, mode_error
from meshrates.fem.voronoi_voxels import VoronoiVoxels
from meshrates.mesh import topology
from meshrates.mesh.mesh import Mesh
from meshrates.mesh.refinement import bisected
from meshrates.rates.marking import (
    best_edges,
    edge_gains,
    edges_at_leaks,
    edges_at_steps,
    edges_leaving,
    negative_edges,
)
from meshrates.rates.prognosis import stop_if_hopeless
from meshrates.rates.sharing import SharedOperators
from meshrates.support import progress
from meshrates.support.arrays import Floats, Ints
from meshrates.support.errors import CheckFailed

# Each round adds between these shares of voxels: enough to be worth a solve, and few enough for
# the gains, which assume that nothing else changes, to hold.
_LEAST_GROWTH, _MOST_GROWTH = 0.03, 0.6
_CAUTION = 0.7  # of the predicted growth, since well-placed voxels do better than the law
_BORDER_SHARE = 0.2  # of the accuracy: what a kind of error at borders may take of it


def refined(first: SharedOperators, solve: Callable[[Mesh], SharedOperators]) -> SharedOperators:
    """`first` if it is accurate enough, or else what `solve` gives on a finer mesh."""
    mesh, settings = first.solver.mesh, first.solver.settings
    assert settings.accuracy is not None
    if _worst_error(first) <= settings.accuracy:
        return first
    changes_method = settings.is_automatic and not isinstance(first.solver.voxels, VoronoiVoxels)
    on_tetrahedra = any(found.parts[0].cells.shape[1] == 4 for found in first.operators)
    shared = solve(mesh) if changes_method and on_tetrahedra else first
    name, start = mesh.name, len(mesh.points)
    history: list[tuple[int, float]] = []
    mesh = replace(mesh, name=f"{name} (refined)")
    while (error := _worst_error(shared)) > settings.accuracy:
        size = len(mesh.points)
        edges = _edges_at_leaks(shared, settings.accuracy)
        if len(edges):  # which follow no law, and end only once the voxels are fine enough there
            stop_if_hopeless(name, settings, [(size, error)], math.inf, trusted=False)
        else:
            history.append((size, error))
            needed = size * (error / settings.accuracy) ** (mesh.dimension / 2)
            stop_if_hopeless(name, settings, history, needed, trusted=size > 2 * start)
            count = math.ceil(_wanted(shared, settings.accuracy))
            edges = best_edges(mesh, _gains(shared, settings.accuracy), count)
            edges = _with_border_edges(edges, shared, settings.accuracy)
        with progress.task(f"Refining {size:,} voxels"):
            mesh = bisected(mesh, edges[: settings.max_voxels - size])
            shared = solve(mesh)
    return _with_origin(shared, first)


def _errors(shared: SharedOperators) -> list[float]:
    return [
        math.inf if found.total_mode_error is None else found.total_mode_error
        for found in (operator.certificate for operator in shared.operators)
    ]


def _worst_error(shared: SharedOperators) -> float:
    return max(_errors(shared), default=0.0)


def _wanted(shared: SharedOperators, accuracy: float) -> float:
    """The voxels to add in this round."""
    wanted = 0.0
    for operator, error in zip(shared.operators, _errors(shared), strict=True):
        if error > accuracy:
            law = (error / accuracy) ** ((operator.parts[0].cells.shape[1] - 1) / 2) - 1
            wanted += len(operator.voxels) * min(max(_CAUTION * law, _LEAST_GROWTH), _MOST_GROWTH)
    return wanted


def _gains(shared: SharedOperators, accuracy: float) -> list[tuple[Ints, Floats]]:
    solver, gains = shared.solver, []
    for operator, media, error in zip(shared.operators, shared.media, _errors(shared), strict=True):
        if error <= accuracy:
            continue
        parts, meter = (
            [part.cells for part in operator.parts if part.diffusion],
            solver.meter(media),
        )
        simplices = np.concatenate(parts)
        try:
            # Pieces that are far more accurate than the worst need nothing yet.
            errors = np.array(
                [mode_error(own.linear.fem_modes, own.modes) for own in meter.quadratic]
            )
            pieces = np.flatnonzero(errors >= errors.max() * min(accuracy / error, 1) / 2)
            edges, values = edge_gains(solver.mesh, simplices, meter, pieces)
        except UNMEASURABLE:
            raise CheckFailed(
                f"{solver.mesh.name}: its total error could not be measured, so no accuracy can be "
                "promised. `meshrates inspect` shows its worst cells."
            ) from None
        gains.append((edges, values / values.sum() * min(error, 1)))
    return gains


def _with_border_edges(edges: Ints, shared: SharedOperators, accuracy: float) -> Ints:
    """The gains miss the errors that arise at borders, which fall only like the spacing."""
    mesh, found = shared.solver.mesh, []
    for operator, media, error in zip(shared.operators, shared.media, _errors(shared), strict=True):
        if error <= accuracy:
            continue
        certificate, parts = operator.certificate, [part.cells for part in operator.parts]
        own_error = 0 if certificate.voronoi_cells else certificate.mode_error or 0
        if parts[0].shape[1] == 3 and own_error > _BORDER_SHARE * accuracy:
            found += [negative_edges(domain) for domain, constant in media if constant]
        if len(parts) > 1:
            found.append(edges_at_steps(mesh, parts))
        if still := [part.cells for part in operator.parts if not part.diffusion]:
            moving = np.concatenate([part.cells for part in operator.parts if part.diffusion])
            held = operator.volumes[np.isin(operator.voxels, moving)].sum()
            excess = held / topology.simplex_measures(mesh.points, moving).sum() - 1
            if excess > _BORDER_SHARE * accuracy:
                found.append(edges_leaving(mesh, moving, np.concatenate(still)))
    for more in found:
        edges = np.concatenate([edges, more[topology.find_rows(edges, more) < 0]])
    return edges


def _edges_at_leaks(shared: SharedOperators, accuracy: float) -> Ints:
    voxels = shared.solver.voxels
    edges: list[Ints] = [np.zeros((0, 2), dtype=np.int64)]
    for operator, error in zip(shared.operators, _errors(shared), strict=True):
        found = operator.certificate
        # A leak shows as diffusion that is too fast, and small voxels as the opposite.
        leaks = (found.total_slowest_mode_error or math.inf) > accuracy
        if not (isinstance(voxels, VoronoiVoxels) and error > accuracy):
            continue
        parts = [part.cells for part in operator.parts if part.diffusion]
        domain = voxels.joined(parts)
        if leaks:
            edges.append(edges_at_leaks(voxels.mesh, domain, np.flatnonzero(domain.split_shares)))
        if len(parts) < len(operator.parts):  # a voxel that is mostly without diffusion is a trap
            traps = np.setdiff1d(operator.voxels, domain.simplices)
            edges.append(edges_at_leaks(voxels.mesh, domain, traps))
    return topology.distinct(np.concatenate(edges))[0]


def _with_origin(shared: SharedOperators, first: SharedOperators) -> SharedOperators:
    if shared.solver.mesh is not first.solver.mesh:
        for index, (operator, old) in enumerate(
            zip(shared.operators, first.operators, strict=True)
        ):
            certificate = replace(
                operator.certificate,
                original_mesh_name=old.certificate.mesh_name,
                original_mesh_sha256=old.certificate.mesh_sha256,
                original_voxels=old.certificate.voxels,
                original_jumps_per_molecule=old.certificate.jumps_per_molecule,
            )
            shared.operators[index] = replace(operator, certificate=certificate)
    return shared

import numpy as np
import pytest

import meshrates
from fixtures import gallery
from meshrates import InputError, Mesh, Model, read_mesh
from meshrates.mesh.mesh import Group

SPECIES = {"A": {"diffusion": 1, "initial": {"concentration": 100}}}


def square():
    box = gallery.box(2, 4)
    groups = [Group("cells", np.arange(4), 1, "corner")]
    return Mesh(box.points.copy(), box.cells.copy(), groups=groups)


def not_a_number(mesh):
    mesh.points[3, 0] = np.nan


def flattened(mesh):
    mesh.cells[0, 0] = mesh.cells[0, 1]


def folded(mesh):
    centre = np.linalg.norm(mesh.points - mesh.points.mean(axis=0), axis=1).argmin()
    mesh.points[centre] += [3.1, 2.3]


def vertex_out_of_range(mesh):
    mesh.cells[0, 0] = len(mesh.points)


def member_out_of_range(mesh):
    mesh.groups[0].members[0] = len(mesh.cells)


HARMFUL = [not_a_number, flattened, folded, vertex_out_of_range, member_out_of_range]


@pytest.mark.parametrize("edit", HARMFUL)
def test_a_harmful_edit_after_reading_is_refused(edit):
    mesh = read_mesh(square())
    edit(mesh)
    with pytest.raises(InputError):
        meshrates.jump_rates(mesh)


@pytest.mark.parametrize("edit", HARMFUL)
@pytest.mark.parametrize("read", [True, False])
def test_a_harmful_edit_after_making_a_model_is_refused(edit, read):
    mesh = read_mesh(square()) if read else square()
    model = Model(mesh, species=SPECIES)
    edit(mesh)
    with pytest.raises(InputError):
        meshrates.load(model)


def test_a_mesh_scaled_after_making_a_model_gives_the_model_of_the_scaled_mesh():
    mesh, scaled = read_mesh(square()), square()
    species = {"A": dict(SPECIES["A"])}
    model = Model(mesh, species=species)
    species["A"]["diffusion"] = 7  # the model keeps the keys that it was given
    mesh.points[:] *= 2
    scaled.points[:] *= 2
    found, expected = meshrates.load(model), meshrates.load(Model(scaled, species=SPECIES))
    assert (found.species, found.times.tolist()) == (expected.species, expected.times.tolist())
    assert meshrates.load(mesh).species == meshrates.load(scaled).species

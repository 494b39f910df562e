import numpy as np
import pytest

from fixtures import gallery
from meshrates.mesh.mesh import Mesh
from meshrates.mesh.readers import read_mesh
from meshrates.support.errors import MeshratesWarning

pytestmark = pytest.mark.filterwarnings("error::meshrates.MeshratesWarning")


def two_boxes(dimension, size, x, unit):
    """A unit box, and another that starts at `x`."""
    box = gallery.box(dimension, 3)
    second = size * box.points + [x, 0.13, 0.17][:dimension]
    cells = np.concatenate([box.cells, box.cells + len(box.points)])
    return Mesh(unit * np.concatenate([box.points, second]), cells)


@pytest.mark.parametrize("unit", [1, 1e-6])
@pytest.mark.parametrize("dimension", [2, 3])
def test_pieces_that_overlap_are_told_from_pieces_that_touch(dimension, unit):
    for size, x in ((0.01, 0.3), (1, 0.95), (30, -3)):
        with pytest.warns(MeshratesWarning, match="overlap near"):
            read_mesh(two_boxes(dimension, size, x, unit))
    for size, x in ((0.7, 1), (0.7, 1.01), (30, -30)):
        assert len(read_mesh(two_boxes(dimension, size, x, unit)).notes) == 1

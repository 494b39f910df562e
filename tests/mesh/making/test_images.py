from math import pi

import numpy as np
import pytest
from scipy.spatial import Delaunay
from scipy.special import elliprg

from meshrates import InputError, Mesh, MeshratesWarning, read_mesh
from meshrates.mesh.making.carving import carved
from meshrates.mesh.making.image_files import label_image, read_image
from meshrates.mesh.making.labelled import LabelledCells
from tests.helpers import peer_package
from tests.mesh.making.bodies import meshed

STACK = np.arange(5 * 6 * 7, dtype=np.uint8).reshape(5, 6, 7) % 3


@pytest.mark.slow
def test_a_digitised_ellipsoid_has_smooth_walls():
    z, y, x = np.ogrid[-3.65:3.6:0.3, -4.53:4.5:0.1, -5.52:5.5:0.1]
    labels = np.uint8((x / 5) ** 2 + (y / 4) ** 2 + (z / 3) ** 2 < 1)
    labels[(x - 1) ** 2 + y**2 + z**2 < 1.5**2] = 7
    mesh, sizes, misses = meshed(label_image(labels, "cell", (0.1, 0.1, 0.3)), 1000)
    nucleus = 4 / 3 * pi * 1.5**3
    assert [sizes["label_1"], sizes["label_7"]] == pytest.approx([80 * pi - nucleus, nucleus], 0.02)
    assert sizes["label_1_membrane"] == pytest.approx(4 * pi * elliprg(400, 225, 144), 0.02)
    assert sizes["label_1_label_7_membrane"] == pytest.approx(9 * pi, 0.04)
    assert np.ptp(mesh.points, axis=0) == pytest.approx([10, 8, 6], 0.04)
    assert len(mesh.points) == pytest.approx(1000, 0.2) and not misses


def test_two_cells_that_touch_in_the_plane():
    y, x = np.ogrid[-2.95:3:0.1, -2.975:3:0.05]
    labels = (x**2 + y**2 < 2.5**2) * (1 + (x > 0))
    _, sizes, misses = meshed(label_image(labels, "pair", (0.05, 0.1)), 400)
    assert [sizes["label_1"], sizes["label_2"]] == pytest.approx([pi * 2.5**2 / 2] * 2, 0.01)
    assert sizes["label_1_membrane"] == pytest.approx(pi * 2.5, 0.03)
    assert sizes["label_1_label_2_membrane"] == pytest.approx(5, 0.03) and not misses


@pytest.mark.parametrize(
    ("dimension", "side", "radius"), [(2, 400, 6), pytest.param(3, 64, 2.2, marks=pytest.mark.slow)]
)
def test_a_small_label_in_a_large_image_keeps_its_volume(dimension, side, radius):
    axes = np.indices((side,) * dimension, sparse=True)
    is_small = sum((axis - 0.45 * side) ** 2 for axis in axes) < radius**2
    sizes = meshed(label_image(1 + is_small, "speck", (1,)), 300)[1]
    assert sizes["label_2"] == pytest.approx(is_small.sum(), rel=0.01)


def test_small_labels_are_not_given_up_to_meet_the_count():
    y, x = np.indices((300, 300), sparse=True)
    spots = [(40 + 50 * k, 60) for k in range(5)]
    labels = 1 + sum(k * ((x - a) ** 2 + (y - b) ** 2 < 20) for k, (a, b) in enumerate(spots, 1))
    _, sizes, misses = meshed(label_image(labels, "specks", (1,)), 100)
    assert [sizes[f"label_{k}"] for k in range(2, 7)] == pytest.approx([61] * 5, rel=0.01)
    assert "need that many" in misses[-1]


@pytest.mark.slow
def test_two_cells_that_touch_in_space_and_are_cut_by_the_image():
    z, y, x = np.ogrid[0.05:3:0.1, -2.95:3:0.1, -2.95:3:0.1]
    labels = (x**2 + y**2 + z**2 < 2.5**2) * (1 + (x > 0))
    mesh, sizes, misses = meshed(label_image(labels, "pair", (0.1,)), 500)
    assert [sizes["label_1"], sizes["label_2"]] == pytest.approx([pi * 2.5**3 / 3] * 2, 0.01)
    assert sizes["label_1_membrane"] == pytest.approx(pi * 2.5**2, 0.04)
    for wall in ("label_1_label_2_membrane", "label_2_edge"):
        assert sizes[wall] == pytest.approx(pi * 2.5**2 / 2, 0.04)
    assert mesh.points[:, 2].min() == pytest.approx(0, abs=1e-9) and not misses


@pytest.mark.parametrize("dimension", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_the_edge_of_an_image_is_sharp_and_no_membrane(dimension):
    labels = np.ones((10,) * dimension, dtype=int)
    labels[..., 4:] = 2
    mesh, sizes, _ = meshed(label_image(labels, "slab", (0.1,)), 150)
    sides = 2 * (dimension - 1)
    expected = {"label_1": 0.4, "label_2": 0.6, "label_1_label_2_membrane": 1}
    expected |= {"label_1_edge": 1 + 0.4 * sides, "label_2_edge": 1 + 0.6 * sides}
    assert sizes == pytest.approx(expected, rel=0.005)
    assert mesh.points[mesh.cells[mesh.groups[0].members], 0].max() == pytest.approx(0.4, 0.01)


def test_a_thin_inclusion_is_not_smoothed_away():
    labels = np.ones((30, 30), dtype=int)
    labels[14:16, 10:20] = 2
    assert meshed(label_image(labels, "a", (1,)), 1000)[1]["label_2"] == pytest.approx(20, 0.01)


def test_a_lost_speck_is_told():
    labels = np.zeros((60, 60), dtype=int)
    labels[5:40, 5:40] = labels[50, 50] = 1
    assert "number 1, but 2 in the image" in meshed(label_image(labels, "a", (1,)), 200)[2][0]


@pytest.mark.parametrize("seed", range(4))
def test_carving_keeps_the_cells_joined(seed):
    random = np.random.default_rng(seed)
    points = random.random((40, 2 + seed % 2))
    cells = Delaunay(points).simplices.astype(np.int64)
    mesh = LabelledCells(points, cells, np.zeros(len(cells), dtype=np.int64))
    before = mesh._replace(regions=mesh.regions + 1).measures(1)
    for region in (1, 2):
        mesh = carved(
            mesh,
            random.uniform(0.2, 1, len(mesh.points)) * random.choice([-1, 1], len(mesh.points)),
            region,
        )
    assert set(mesh.regions) == {0, 1, 2}
    assert np.allclose(mesh._replace(regions=0 * mesh.regions + 1).measures(1), before)
    read_mesh(Mesh(mesh.points, mesh.cells))  # refuses folds


@pytest.mark.parametrize(
    "options",
    [
        {"imagej": True, "resolution": (10, 5), "metadata": {"unit": "um", "spacing": 0.3}},
        {"imagej": True, "resolution": (0.01, 0.005), "metadata": {"unit": "nm", "spacing": 300}},
        {
            "ome": True,
            "metadata": {
                "PhysicalSizeX": 0.1,
                "PhysicalSizeY": 0.2,
                "PhysicalSizeZ": 300,
                "PhysicalSizeZUnit": "nm",
            },
        },
    ],
)
def test_the_size_of_pixels_is_read(tmp_path, options):
    peer_package("tifffile")
    import tifffile

    options = options | {"metadata": options["metadata"] | {"axes": "ZYX"}}
    tifffile.imwrite(tmp_path / "a.tif", STACK, **options)
    image = read_image(tmp_path / "a.tif", None)
    assert image.pixel == pytest.approx([0.1, 0.2, 0.3]) and image.unit == "um"
    assert np.array_equal(image.labels, STACK.T)
    assert read_image(tmp_path / "a.tif", (2,)).pixel.tolist() == [2, 2, 2]


def test_a_tiff_with_lzw_compression_is_read(tmp_path):
    peer_package("tifffile")
    from PIL import Image

    first, *others = map(Image.fromarray, STACK)
    first.save(tmp_path / "a.tif", compression="tiff_lzw", save_all=True, append_images=others)
    assert np.array_equal(read_image(tmp_path / "a.tif", (1,)).labels, STACK.T)


def test_an_unknown_size_of_pixels_is_told(tmp_path):
    np.save(tmp_path / "a.npy", STACK)
    with pytest.warns(MeshratesWarning, match="--pixel X Y Z"):
        read_image(tmp_path / "a.npy", None)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (0 * STACK, "every pixel is 0"),
        (STACK / 3, "Segment it"),
        (np.array([STACK, STACK]), "one channel"),
        (STACK[0], "--pixel X Y"),
        (np.array([None]), "cannot be read"),
        (np.array({"masks": STACK}), "labels alone"),
        (np.where(STACK, STACK, np.nan), "Set them to 0"),
    ],
)
def test_what_is_no_label_image_is_refused(tmp_path, values, message):
    np.save(tmp_path / "a.npy", values)
    with pytest.raises(InputError, match=message):
        read_image(tmp_path / "a.npy", (1, 1, 1))


@pytest.fixture
def tifffile():
    peer_package("tifffile")
    import tifffile

    return tifffile


@pytest.mark.parametrize("options", [{"imagej": True}, {"ome": True}])
@pytest.mark.parametrize("share", [0.3, 0.7])
def test_a_cut_stack_is_not_taken_for_fewer_slices(tmp_path, tifffile, options, share):
    stack = np.tile(STACK, (2, 5, 5))
    tifffile.imwrite(path := tmp_path / "a.tif", stack, metadata={"axes": "ZYX"}, **options)
    path.write_bytes(path.read_bytes()[: int(share * stack.size)])
    with pytest.raises(InputError, match="cut short"):
        read_image(path, (1,))


def test_a_stack_whose_other_file_is_missing_is_told(tmp_path, tifffile):
    tifffile.imwrite(path := tmp_path / "a.tif", STACK, ome=True, metadata={"axes": "ZYX"})
    other = '<TiffData FirstZ="5"><UUID FileName="b.tif">urn:uuid:1</UUID></TiffData></Pixels>'
    text = tifffile.tiffcomment(path).replace('SizeZ="5"', 'SizeZ="6"')
    tifffile.tiffcomment(path, text.replace("</Pixels>", other))
    with pytest.warns(MeshratesWarning, match="may be incomplete"):
        read_image(path, (1,))


def test_of_several_images_the_first_is_read_with_its_own_pixels(tmp_path, tifffile):
    with tifffile.TiffWriter(tmp_path / "a.tif", ome=True) as file:
        file.write(STACK[0], metadata={"PhysicalSizeX": 2, "PhysicalSizeY": 3})
        units = {f"PhysicalSize{axis}Unit": "nm" for axis in "XY"}
        file.write(STACK, metadata={"PhysicalSizeX": 5, "PhysicalSizeY": 5} | units)
    with pytest.warns(MeshratesWarning, match="holds 2 images"):
        assert read_image(tmp_path / "a.tif", None).pixel.tolist() == [2, 3]


@pytest.mark.parametrize("axes", ["XYZ", "YXZ", "ZXY"])
def test_the_stated_order_of_axes_is_followed(tmp_path, tifffile, axes):
    tifffile.imwrite(tmp_path / "a.tif", np.einsum(f"ZYX->{axes}", STACK), metadata={"axes": axes})
    assert np.array_equal(read_image(tmp_path / "a.tif", (1,)).labels, STACK.T)


def test_colours_are_not_taken_for_space_in_silence(tmp_path, tifffile):
    tifffile.imwrite(tmp_path / "a.tif", STACK, metadata={"axes": "YXC"})
    with pytest.raises(InputError, match="one channel"):
        read_image(tmp_path / "a.tif", (1,))
    with pytest.warns(MeshratesWarning, match="colour"):
        label_image(STACK[..., :3], "a", (1,))


@pytest.mark.parametrize(
    ("unit", "size"), [("nanometer", 1e-3), ("Micrometers", 1), (r"\u00C5", 1e-4), ("mm", 1e3)]
)
def test_units_may_be_spelled_out(tmp_path, tifffile, unit, size):
    metadata = {"unit": unit, "spacing": 0}
    tifffile.imwrite(
        tmp_path / "a.tif", STACK[0], imagej=True, resolution=(1, 2), metadata=metadata
    )
    assert read_image(tmp_path / "a.tif", None).pixel == pytest.approx([size, size / 2])


def test_a_unit_may_be_an_xml_entity(tmp_path, tifffile):
    metadata = {"PhysicalSizeX": 2, "PhysicalSizeY": 3, "PhysicalSizeXUnit": "nm"}
    tifffile.imwrite(path := tmp_path / "a.tif", STACK[0], ome=True, metadata=metadata)
    tifffile.tiffcomment(path, tifffile.tiffcomment(path).replace('"nm"', '"&#181;m"'))
    assert read_image(path, None).pixel.tolist() == [2, 3]


def test_a_compressed_mask_in_which_0_is_white_is_not_inverted(tmp_path, tifffile):
    from PIL import Image

    Image.fromarray(STACK[0]).save(tmp_path / "a.tif", compression="tiff_lzw")
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+b") as file:
        file.pages.first.tags["PhotometricInterpretation"].overwrite(0)
    assert np.array_equal(read_image(tmp_path / "a.tif", (1,)).labels, STACK[0].T)


def test_walls_along_the_grid_keep_the_volume():
    labels = np.zeros((30, 60), dtype=int)
    labels[10:16, 5:55] = 1
    mesh, sizes, misses = meshed(label_image(labels, "bar", (1,)), 600)
    assert sizes["label_1"] == pytest.approx(300, 0.001) and not misses
    assert np.ptp(mesh.points[:, 1]) == pytest.approx(6, 0.05)


def test_flat_walls_between_regions_keep_the_volumes():
    labels = np.kron(np.arange(1, 10).reshape(3, 3), np.ones((30, 30), dtype=int))
    mesh, sizes, _ = meshed(label_image(labels, "tiles", (1,)), 800)
    assert [sizes[f"label_{k}"] for k in range(1, 10)] == pytest.approx([900] * 9, 0.01)
    assert np.ptp(mesh.points, axis=0) == pytest.approx([90, 90])

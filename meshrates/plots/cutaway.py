"""Which voxel each pixel of a picture of the mesh shows. Every frame is then a look-up.

A volume loses the quarter that faces the viewer, along its long axis. Flat meshes and surfaces
are shown whole. Points come from `LongAxis`.
"""

from dataclasses import dataclass

import numpy as np

from meshrates.mesh import topology
from meshrates.support.arrays import Bools, Floats, Ints
from meshrates.support.compiled import kernel

BLANK, ELSEWHERE = -2, -1  # pixels outside the mesh, and in it but outside the species' regions
LINE = 0.0  # the light of a line, which is drawn by mixing the colour with white
_WIDTH, _HEIGHT, _MARGIN, _MEMBRANE = 900, 680, 16, 12  # pixels; the last is half a line's width
_YAW, _PITCH = np.radians([20, 30])
# Rows: right, up and towards the viewer.
_VIEW = np.array(
    [[1, 0, 0], [0, np.cos(_PITCH), -np.sin(_PITCH)], [0, np.sin(_PITCH), np.cos(_PITCH)]]
) @ np.array([[np.cos(_YAW), 0, -np.sin(_YAW)], [0, 1, 0], [np.sin(_YAW), 0, np.cos(_YAW)]])
_LIGHT = np.array([-0.25, 0.35, 0.903])
_RIM = 3  # pixels
_NUDGE = 1e-3  # of a pixel: keeps a cut off the flat faces and vertices of a regular mesh
_DEGENERATE = 1e-9  # the determinant, in pixels, of a simplex that is seen edge-on


@dataclass(frozen=True, eq=False)
class Cutaway:
    """Images of each pixel's voxel and of its brightness, and the length of a pixel."""

    voxels: Ints
    light: Floats
    pixel: float


class Camera:
    """One view of a mesh, shared by the pictures of all its regions."""

    def __init__(self, points: Floats, cells: Ints) -> None:
        self._is_volume = cells.shape[1] == 4
        is_flat = not self._is_volume and np.ptp(points[:, 2]) <= 1e-9 * np.ptp(points[:, 0])
        self._view = np.eye(3) if is_flat else _VIEW
        seen = points @ self._view.T
        extent = np.ptp(seen, axis=0)
        self._pixel = float(max(extent[:2] / [_WIDTH, _HEIGHT]))
        self._points = (seen - seen.min(axis=0)) / self._pixel + _MARGIN
        self._shape = tuple(int(size) + 2 * _MARGIN for size in extent[1::-1] / self._pixel)
        self._is_flat = is_flat
        self._skin = topology.boundary_facets(cells) if self._is_volume else cells

    def cutaway(self, simplices: Ints, zones: Ints, volumes: Floats) -> Cutaway:
        """A picture of these cells or facets, with lines between their zones."""
        canvas, outline, points = _Canvas(self._shape), _Canvas(self._shape), self._points
        if self._is_volume:
            centre = np.average(points, axis=0, weights=volumes) + _NUDGE
            normals = self._view.T[1:]
            canvas.cuts = outline.cuts = np.column_stack([normals, -normals @ centre])
        outline.triangles(points[self._skin], self._skin)
        if simplices.shape[1] == 2:
            canvas.triangles(*_ribbons(points, simplices))
        elif simplices.shape[1] == 3:
            canvas.triangles(points[simplices], simplices, zones)
        else:
            skin = topology.boundary_facets(simplices)
            canvas.triangles(points[skin], skin)
            for side in range(2):
                canvas.section(points, simplices, zones, side)
        voxels = np.where(
            canvas.voxels >= 0, canvas.voxels, np.where(outline.voxels >= 0, ELSEWHERE, BLANK)
        )
        is_membrane = self._is_volume and simplices.shape[1] == 3
        lines = _borders(canvas.zones) | (is_membrane and canvas.rim())
        light = np.where(lines, LINE, 1.0 if self._is_flat else canvas.light)
        return Cutaway(voxels[::-1], light[::-1], self._pixel)


class _Canvas:
    """A depth buffer. `cuts` are two planes, and what lies in front of both is taken away."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.voxels, self.zones = np.full(shape, BLANK), np.full(shape, -1)
        self.light, self._depth = np.ones(shape), np.full(shape, -np.inf)
        self.cuts = np.zeros((2, 4))

    def triangles(self, corners: Floats, voxels: Ints, zones: Ints | None = None) -> None:
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        seen = np.abs(normals[:, 2]) > _DEGENERATE
        corners, normals = corners[seen], normals[seen]
        weights = np.linalg.inv(np.insert(corners[:, :, :2], 2, 1, axis=2).transpose(0, 2, 1))
        depths = np.einsum("tc,tcj->tj", corners[:, :, 2], weights)
        light = 0.5 + 0.45 * np.abs(normals @ _LIGHT) / np.linalg.norm(normals, axis=1)
        labels = 3 * (np.zeros(len(seen), np.int64) if zones is None else zones)[seen]
        self._paint(corners, weights.astype(float), depths, voxels[seen], labels, light, self.cuts)

    def section(self, points: Floats, cells: Ints, zones: Ints, side: int) -> None:
        """The face that one of the two cuts lays open. It is hardly shaded, to be read."""
        plane, other = self.cuts[side], self.cuts[1 - side]
        in_front = (points @ plane[:3] + plane[3] > 0)[cells]
        crossed = in_front.any(axis=1) & ~in_front.all(axis=1)
        corners = points[cells[crossed]]
        depth = -plane[[0, 1, 3]] / plane[2]
        to_space = np.array([[1, 0, 0], [0, 1, 0], depth, [0, 0, 1]])
        weights = np.linalg.inv(np.insert(corners, 3, 1, axis=2).transpose(0, 2, 1)) @ to_space
        depths, light = np.tile(depth, (len(corners), 1)), np.full(len(corners), (0.88, 1.0)[side])
        labels = 3 * zones[crossed] + side + 1
        self._paint(corners, weights, depths, cells[crossed], labels, light, -np.array([other] * 2))

    def rim(self) -> Bools:
        """The pixels where a surface ends at the cuts."""
        y, x = np.indices(self._depth.shape)
        places = np.stack([x, y, np.where(self.voxels >= 0, self._depth, 0)], axis=-1)
        distances = (places @ self.cuts[:, :3].T + self.cuts[:, 3]).min(axis=-1)
        # A sheet that lies in a cut is all rim, so only the outer pixels of a rim count.
        near = (self.voxels >= 0) & (distances > -_RIM)
        return np.asarray(near & _borders(near.astype(np.int64)))

    def _paint(
        self, corners: Floats, weights: Floats, depths: Floats, voxels: Ints, zones: Ints,
        light: Floats, cuts: Floats,
    ) -> None:  # fmt: skip
        boxes = np.hstack([corners.min(axis=1)[:, :2], corners.max(axis=1)[:, :2] + 1]).astype(int)
        simplex, corner = np.full((2, *self._depth.shape), -1)
        weights, depths, cuts = map(np.ascontiguousarray, (weights, depths, cuts))  # one signature
        _rasterise(boxes, weights, depths, cuts, self._depth, simplex, corner)
        new = simplex >= 0
        self.voxels[new] = voxels[simplex[new], corner[new]]
        self.zones[new], self.light[new] = zones[simplex[new]], light[simplex[new]]


@kernel
def _rasterise(
    boxes: Ints, weights: Floats, depths: Floats, cuts: Floats, nearest: Floats, simplex: Ints,
    corner: Ints,
) -> None:  # fmt: skip
    """`weights` and `depths` take (x, y, 1) to barycentric coordinates and to depth."""
    for s in range(len(boxes)):
        for y in range(max(boxes[s, 1], 0), min(boxes[s, 3], nearest.shape[0])):
            for x in range(max(boxes[s, 0], 0), min(boxes[s, 2], nearest.shape[1])):
                least, most, owner = 1.0, -1.0, 0
                for c in range(weights.shape[1]):
                    weight = weights[s, c, 0] * x + weights[s, c, 1] * y + weights[s, c, 2]
                    least = min(least, weight)
                    if weight > most:
                        most, owner = weight, c
                z = depths[s, 0] * x + depths[s, 1] * y + depths[s, 2]
                first = cuts[0, 0] * x + cuts[0, 1] * y + cuts[0, 2] * z + cuts[0, 3]
                second = cuts[1, 0] * x + cuts[1, 1] * y + cuts[1, 2] * z + cuts[1, 3]
                if least >= -1e-9 and z > nearest[y, x] and min(first, second) <= 0:
                    nearest[y, x], simplex[y, x], corner[y, x] = z, s, owner


def _ribbons(points: Floats, segments: Ints) -> tuple[Floats, Ints]:
    """Triangles that draw each half of each segment as a thick line, and their voxels."""
    voxels = segments.ravel()
    ends, middles = points[voxels], points[segments].mean(axis=1).repeat(2, axis=0)
    along = middles - ends
    along *= _MEMBRANE / np.maximum(np.linalg.norm(along[:, :2], axis=1, keepdims=True), _NUDGE)
    along[:, 2] = 0
    across = np.cross(along, [0, 0, 1])
    triangles = [
        [ends - across, ends + across, middles + across],
        [ends - across, middles + across, middles - across],
        [ends - across, ends + across, ends - along - [0, 0, 1]],  # fills the gap at a bend
    ]
    corners = np.array(triangles).transpose(0, 2, 1, 3).reshape(-1, 3, 3)
    return corners, np.tile(voxels, 3)[:, None].repeat(3, axis=1)


def _borders(zones: Ints) -> Bools:
    """The painted pixels that lie near one of another zone."""
    near = np.array([np.roll(zones, step, axis) for step in (-1, 1, 2) for axis in (0, 1)])
    return np.asarray(((near != zones) & (near >= 0)).any(axis=0) & (zones >= 0))

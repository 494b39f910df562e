"""The long axis of a mesh, and averages over slices across it."""

from dataclasses import dataclass

import numpy as np

from meshrates.support.arrays import Floats

_SLICES = 96
_TIGHTER = 0.8  # the principal axes replace x, y and z if their bounding box is so much smaller
_PADDING = 1e-3  # of the length, so that the box of a flat mesh has a volume
_TIE = 0.03  # extents that differ by less keep the order x, y, z


@dataclass(frozen=True)
class LongAxis:
    """`points` has three columns: along the axis, and across it from wider to narrower."""

    name: str
    points: Floats

    @classmethod
    def of(cls, points: Floats, volumes: Floats) -> "LongAxis":
        points = np.pad(points, [(0, 0), (0, 3 - points.shape[1])])
        centred = points - np.average(points, axis=0, weights=volumes)
        directions = np.linalg.eigh((centred.T * volumes) @ centred)[1][:, ::-1]
        directions *= np.sign(directions[np.abs(directions).argmax(axis=0), range(3)])
        turned, extents = centred @ _rotation(directions), np.ptp(points, axis=0)
        padding = _PADDING * extents.max()
        if np.prod(np.ptp(turned, axis=0) + padding) < _TIGHTER * np.prod(extents + padding):
            return cls("long axis", turned - turned.min(axis=0))
        order = np.argsort(-extents * (1 - _TIE * np.arange(3)), kind="stable")
        return cls("xyz"[order[0]], points @ _rotation(np.eye(3)[:, order]))

    def slices(self, sizes: Floats) -> tuple[Floats, Floats]:
        """The slices' edges, and the share of each voxel in each, shaped (voxels, slices).

        A voxel is spread over its own size, so that no slice of a coarse part is left empty.
        """
        along = self.points[:, 0]
        edges = np.linspace(along.min(), along.max(), _SLICES + 1)
        reach = np.maximum(sizes, edges[1] - edges[0])[:, None]
        shares = np.maximum(1 - np.abs(along[:, None] - (edges[1:] + edges[:-1]) / 2) / reach, 0)
        return edges, shares / shares.sum(axis=1, keepdims=True)


def _rotation(directions: Floats) -> Floats:
    """These columns, with the second reversed if they would mirror the mesh."""
    return np.asarray(directions * [1, np.sign(np.linalg.det(directions)), 1])

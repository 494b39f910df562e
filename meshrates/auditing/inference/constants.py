"""A species' diffusion constant, from its weights w = rate x volume.

Clipping leaves each positive weight at gamma s, with s the finite-element weight, so gamma can be
recovered. Other methods move the weights. Then gamma is fitted to the second moment of the jumps,

    gamma = sum of w |t|^2 / sum of s |t|^2,    with t the vector along an edge,

or with one such equation around each region, if each has a constant of its own.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from meshrates.support.arrays import Bools, Floats, Ints, Sparse

_AGREEMENT = 1e-3  # between w and gamma s; coordinates and rates may have only six digits
_NEARLY_ALL = 0.99  # of the edges must agree; on slivers, rounding alone can spoil a few
_LEAST_CONTRAST = 1.5  # between fitted constants; a method's own errors by region stay below it
_NEGLIGIBLE = 1e-6  # of a typical value: zero, to those six digits
# The share of the variance in w / s that the edges of a vertex have in common. A method's own
# changes differ from edge to edge, and stay below it.
_SMOOTH_SHARE = 0.75
_LEAST_EDGES = 100  # on fewer, a method's own changes can look smooth by chance
_SLIVER_MOMENT = 10  # times the median moment per volume, which well-shaped cells stay near


def recover(weights: Sparse, references: Sequence[Sparse]) -> list[float] | None:
    """The constants for which `weights` is the sum of constant x reference, where positive.

    All are sparse over the edges (i, j) with i < j. A reference that has no edge to itself gets
    NaN. None if no constants explain the weights.
    """
    entries = sparse.coo_array(weights)
    positive = entries.data > _NEGLIGIBLE * np.median(abs(entries.data)) if entries.nnz else []
    rows, columns, values = entries.row[positive], entries.col[positive], entries.data[positive]
    if not len(values):
        return None
    table = np.column_stack([reference[rows, columns] for reference in references])
    alone = np.count_nonzero(table, axis=1) == 1
    constants = np.full(len(references), np.nan)
    for index, column in enumerate(table.T):
        if (usable := alone & (column > 0)).any():
            constants[index] = np.median(values[usable] / column[usable])
    known = ~table[:, np.isnan(constants)].any(axis=1)
    misfit = abs(table @ np.nan_to_num(constants) - values) / np.maximum(values, np.median(values))
    if not known.any() or (misfit[known] <= _AGREEMENT).mean() < _NEARLY_ALL:
        return None
    for constant in constants:  # equal but for rounding
        constants[abs(constants - constant) <= _AGREEMENT * constant] = constant
    return [float(f"{constant:.10g}") for constant in constants]


def fit(
    weights: Sparse, references: Sequence[Sparse], measures: Sequence[Floats], points: Floats
) -> Floats:
    """A constant for each region, given its finite-element weights and its size in each voxel."""
    total = np.sum(measures, axis=0)
    shares = np.array(measures) / np.where(total > 0, total, 1)
    moments = [_moments(reference, points) for reference in references]
    if len(references) > 1:
        shares *= ~np.any(list(map(_on_slivers, moments, measures)), axis=0)
    system = shares @ np.column_stack(moments)
    return np.asarray(np.linalg.pinv(system) @ (shares @ _moments(weights, points)))


def alike(fitted: Floats) -> list[Ints]:
    """The indices of the constants, in groups that a fit cannot tell apart."""
    order = np.argsort(fitted)
    steps = fitted[order[1:]] > _LEAST_CONTRAST * fitted[order[:-1]]
    return np.split(order, np.flatnonzero(steps) + 1)


def unevenness(
    weights: Sparse, reference: Sparse, measures: Sequence[Floats], points: Floats
) -> float:
    """How many times faster molecules spread at one end of a region than at the other, in its
    middle than at its border, or along one direction than along another."""
    ours, plain = _moments(weights, points), _moments(reference, points)
    ratios = []
    for sizes in measures:
        inside = np.flatnonzero((sizes > 0) & ~_on_slivers(plain, sizes))
        radii = np.linalg.norm(points[inside] - points[inside].mean(axis=0), axis=1)
        for coordinate in (*points[inside].T, radii):
            low, high = np.quantile(coordinate, [1 / 3, 2 / 3])
            for end in (inside[coordinate <= low], inside[coordinate >= high]):
                ratios.append(ours[end].sum() / plain[end].sum())
    spread, directions = np.linalg.eigh(_tensor(reference, points))
    spanned = spread > _NEGLIGIBLE * spread.max()
    whitening = directions[:, spanned] / np.sqrt(spread[spanned])
    speeds = np.linalg.eigvalsh(whitening.T @ _tensor(weights, points) @ whitening)
    return max(_span(np.array(ratios)), _span(speeds))


def smooth_variation(weights: Sparse, reference: Sparse) -> float:
    """The largest over the least local constant w / s, if it changes smoothly; otherwise 1."""
    entries = sparse.coo_array(weights.multiply(reference > 0))
    if not (entries.data > 0).any():
        return 1.0
    plain = np.asarray(reference[entries.row, entries.col])
    strong = (entries.data > 0) & (plain >= np.median(plain))  # a weak weight is a difference
    ends = np.concatenate([entries.row[strong], entries.col[strong]])
    logs = np.tile(np.log(entries.data[strong] / plain[strong]), 2)
    degrees = np.bincount(ends)[ends]
    local = np.bincount(ends, logs)[ends] / degrees
    freedom = (1 - 1 / degrees).sum()
    if not freedom or ((logs - local) ** 2).sum() / freedom >= (1 - _SMOOTH_SHARE) * logs.var():
        return 1.0
    return float(np.exp(np.ptp(local)))


def variation_by_region(weights: Sparse, references: Sequence[Sparse]) -> float:
    """The largest `smooth_variation` on the edges that one region has to itself."""
    owners = sum((reference != 0).astype(int) for reference in references)
    inner = [sparse.csr_array(reference.multiply(owners == 1)) for reference in references]
    return max(
        (smooth_variation(weights, own) for own in inner if (own > 0).nnz >= _LEAST_EDGES),
        default=1.0,
    )


def _on_slivers(moments: Floats, sizes: Floats) -> Bools:
    """A sliver gives its corners huge finite-element moments, which cancel only in their sum."""
    usual = np.median(abs(moments[sizes > 0]) / sizes[sizes > 0])
    return np.asarray((sizes > 0) & (abs(moments) > _SLIVER_MOMENT * usual * sizes))


def _span(values: Floats) -> float:
    return float(values.max() / values.min()) if values.min() > 0 else np.inf


def _moments(weights: Sparse, points: Floats) -> Floats:
    """The sum of w |t|^2 over the edges at each vertex."""
    entries = sparse.coo_array(weights)
    moments = entries.data * ((points[entries.row] - points[entries.col]) ** 2).sum(axis=1)
    ends = np.concatenate([entries.row, entries.col])
    return np.asarray(np.bincount(ends, np.tile(moments, 2), len(points)), dtype=np.float64)


def _tensor(weights: Sparse, points: Floats) -> Floats:
    entries = sparse.coo_array(weights)
    spans = points[entries.row] - points[entries.col]
    return np.asarray(spans.T * entries.data @ spans)

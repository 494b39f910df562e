"""The loop over edge patches behind `solvers.patches`."""

import numpy as np

from meshrates.rates.solvers.kernels.complementarity import solve_dense
from meshrates.support.arrays import Floats, Ints
from meshrates.support.compiled import kernel


@kernel
def patch_sweep(
    order: Ints,
    start: Ints,
    places: Ints,
    cell_edges: Ints,
    cell_grams: Floats,
    local_witness: Floats,
    w: Floats,
    target: Floats,
    lowest: float,
) -> None:
    """Give the cells around each edge in turn the least tensors that their constraints allow.

    Cell k has the tensor sum_p local_witness[k, p] B_pk, and `w` holds the present weights. With
    `lowest` = 0, the patch's weights may take any non-negative values. With -inf, the central edge
    takes its `target` and the others keep theirs.
    """
    per_cell = cell_edges.shape[1]
    position = np.full(len(w), -1)
    for centre in order:
        cells = places[start[centre] : start[centre + 1]] // per_cell
        edges, size = np.empty(per_cell * len(cells), dtype=np.int64), 0
        for k in cells:
            for e in cell_edges[k]:
                if position[e] < 0:
                    position[e], edges[size] = size, e
                    size += 1
        gram, share = np.zeros((size, size)), np.zeros(size)
        for k in cells:
            for p in range(per_cell):
                for q in range(per_cell):
                    row = position[cell_edges[k, p]]
                    gram[row, position[cell_edges[k, q]]] += cell_grams[k, p, q]
                    share[row] += cell_grams[k, p, q] * local_witness[k, q]

        work = np.zeros((5, size))
        for i in range(size):
            e = edges[i]
            w[e] -= share[i]  # now the weight that the patch would leave with Y = 0
            work[1, i] = w[e] if lowest == 0 else w[e] - target[e] if e == centre else -share[i]
        solve_dense(gram, np.zeros((size, size)), np.zeros(size, dtype=np.bool_), work, lowest)

        for k in cells:
            for p in range(per_cell):
                local_witness[k, p] = work[0, position[cell_edges[k, p]]]
        for i in range(size):
            position[edges[i]] = -1
            for j in range(size):
                w[edges[i]] += gram[i, j] * work[0, j]

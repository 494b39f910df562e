"""Dense, slow and plain versions of the mathematics, which share no code with the package."""

import itertools
import math

import numpy as np
import scipy.linalg


def edge_list(cells):
    return sorted({pair for cell in cells for pair in itertools.combinations(sorted(cell), 2)})


class DenseProblem:
    """w = s + C y, where y holds each cell's tensor in a basis that makes y.y = sum |T| ||Y||^2."""

    def __init__(self, mesh):
        self.mesh, self.edges = mesh, np.array(edge_list(mesh.cells))
        d, number = mesh.dimension, {tuple(edge): e for e, edge in enumerate(self.edges)}
        self.basis = []
        for a, b in itertools.combinations_with_replacement(range(d), 2):
            unit = np.zeros((d, d))
            unit[a, b] = unit[b, a] = 1
            self.basis.append(unit / np.linalg.norm(unit))
        self.s = np.zeros(len(self.edges))
        self.C = np.zeros((len(self.edges), len(mesh.cells), len(self.basis)))
        self.volumes, self.sizes = np.zeros(len(mesh.points)), []
        for k, cell in enumerate(np.sort(mesh.cells)):
            corners = np.c_[np.ones(d + 1), mesh.points[cell]]
            size, g = abs(np.linalg.det(corners)) / math.factorial(d), np.linalg.inv(corners)[1:].T
            self.volumes[cell] += size / (d + 1)
            self.sizes.append(size)
            for a, b in itertools.combinations(range(d + 1), 2):
                e = number[cell[a], cell[b]]
                self.s[e] -= size * g[a] @ g[b]
                self.C[e, k] = [-np.sqrt(size) * g[a] @ unit @ g[b] for unit in self.basis]
        self.C = self.C.reshape(len(self.edges), -1)
        self.measure = sum(self.sizes)

    def weights_of(self, operator):
        """(forward, back) for each edge."""
        flux = operator.generator.toarray() * operator.volumes / operator.diffusion
        i, j = self.edges.T
        return np.c_[flux[j, i], flux[i, j]]

    def eta(self, weights):
        y = np.linalg.lstsq(self.C, weights - self.s)[0]
        return np.sqrt(y @ y / self.measure)

    def drift_projector(self):
        """P, on y."""
        R = np.zeros((len(self.mesh.points), self.mesh.dimension, len(self.edges)))
        for e, (i, j) in enumerate(self.edges):
            R[i, :, e] = self.mesh.points[j] - self.mesh.points[i]
            R[j, :, e] = -R[i, :, e]
        gradients = scipy.linalg.orth((R.reshape(-1, len(self.edges)) @ self.C).T, rcond=1e-10)
        return gradients @ gradients.T

    def generator(self, weights):
        flux = np.zeros((len(self.volumes),) * 2)
        flux[tuple(self.edges.T)] = flux[tuple(self.edges.T[::-1])] = weights
        return (flux - np.diag(flux.sum(axis=0))) / self.volumes


def slowest_modes(generator, count=5):
    dense = generator.toarray() if hasattr(generator, "toarray") else generator
    return np.sort(np.linalg.eigvals(-dense).real)[1 : count + 1]


def off_diagonal(generator):
    dense = generator.toarray()
    return dense - np.diag(dense.diagonal())


def mean_hitting_time(generator, volumes, target):
    """From a start that is uniform by volume, by the backward equation."""
    others = np.delete(np.arange(len(volumes)), target)
    times = np.linalg.solve(-generator.toarray().T[np.ix_(others, others)], np.ones(len(others)))
    return volumes[others] @ times / volumes.sum()

"""The sparse matrix of a linearisation: a block of junctions by junctions for each step, factorised as one."""

import numpy as np
import qdldl
from scipy.sparse import csc_matrix, csr_array

from pressure_tool.arrays import Floats, Ints
from pressure_tool.errors import SolverError
from pressure_tool.network.model import Network


class Sparsity:
    """The sparsity of a network's matrix over some number of steps, and its reusable symbolic factorisation.

    It holds the numbers of one linearisation at a time, and belongs to one thread. Closed links keep their entries, so
    it serves for as long as the nodes and links stay the same.
    """

    def __init__(self, network: Network, steps: int) -> None:
        size = network.junction_count
        self.incidence = _incidence(network)
        self.touching = abs(self.incidence)[:size]  # by junction and link
        self._inner_links = np.flatnonzero((network.start < size) & (network.end < size))

        # The cells of a block's upper triangle, numbered down the columns. Parallel links share one.
        row = np.minimum(network.start, network.end)[self._inner_links]
        column = np.maximum(network.start, network.end)[self._inner_links]
        diagonal_cells = np.arange(size) * (size + 1)
        cells, slots = np.unique(np.concatenate([column * size + row, diagonal_cells]), return_inverse=True)

        # Where in the matrix's data each inner link and each junction of each step goes.
        self._slots = (slots + np.arange(steps)[:, None] * len(cells)).ravel()
        self._matrix = _empty_blocks(cells, size, steps)
        self._factors: qdldl.Solver | None = None
        self._factorised: Floats | None = None  # the entries that the factors are of

    def assemble(self, off_diagonal: Floats, diagonal: Floats) -> Floats:
        """The matrix's entries, from values by step and link, and by step and junction."""
        values = np.concatenate([off_diagonal[:, self._inner_links], diagonal], axis=1)
        return np.bincount(self._slots, values.ravel(), self._matrix.nnz).astype(float, copy=False)

    def solve(self, entries: Floats, right_side: Floats) -> Floats:
        """By step and junction. It factorises only when `entries` is another array than last time."""
        if self._factors is None or entries is not self._factorised:
            self._factors = self._factorise(entries)
        return self._factors.solve(right_side.ravel()).reshape(right_side.shape)

    def _factorise(self, entries: Floats) -> qdldl.Solver:
        self._matrix.data = entries
        self._factorised = entries
        try:
            if self._factors is None:
                return qdldl.Solver(self._matrix, upper=True)
            self._factors.update(self._matrix, upper=True)
            return self._factors
        except (RuntimeError, ValueError) as error:
            self._factors = None
            raise SolverError("The network's equations are singular at EPANET's solution.") from error


def _incidence(network: Network) -> csr_array:
    """By node and link: 1 where the link starts, and -1 where it ends."""
    signs = np.repeat([1.0, -1.0], network.link_count)
    nodes = np.concatenate([network.start, network.end])
    links = np.tile(np.arange(network.link_count), 2)
    return csr_array((signs, (nodes, links)), shape=(network.node_count, network.link_count))


def _empty_blocks(cells: Ints, size: int, steps: int) -> csc_matrix:
    """A block-diagonal matrix with a zero stored in these cells of each block."""
    rows = cells % size + np.arange(steps)[:, None] * size
    cells_by_column = np.tile(np.bincount(cells // size, minlength=size), steps)
    column_starts = np.concatenate([[0], np.cumsum(cells_by_column)])
    zeros = np.zeros(steps * len(cells))
    return csc_matrix((zeros, rows.ravel(), column_starts), shape=(steps * size, steps * size))

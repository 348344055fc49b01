"""The equations as SciPy holds them. SciPy is imported here alone, and only when it is needed."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _arrays
from ._arrays import Array, Order

if TYPE_CHECKING:
    from scipy.sparse import csr_array
    from scipy.sparse.linalg import LinearOperator


class Numbering:
    """Relates the solver's unknowns, which follow its memory, to those of ``u[mask]``."""

    def __init__(
        self,
        places: NDArray[np.uintp],
        volumes: Array,
        shape: tuple[int, ...],
        order: Order,
        falling: tuple[int, ...],
    ) -> None:
        self._size = int(np.prod(shape))
        numbers = np.full(self._size, -1)
        numbers[places] = np.arange(len(places))
        grid = np.flip(numbers.reshape(shape, order=order), falling)
        self.mask: NDArray[np.bool_] = grid >= 0
        # The solver's number for each of the user's unknowns.
        self.ranks: NDArray[np.intp] = grid[self.mask]
        self._places, self._volumes = places[self.ranks].astype(np.intp), volumes[self.ranks]

    def matrix(self, values: Array, columns: NDArray[np.uintp], starts: NDArray[np.uintp]) -> csr_array:
        from scipy.sparse import csr_array

        size = len(self.ranks)
        # Other solvers, such as PyAMG's, take only narrow indices.
        index = np.int32 if len(values) < 2**31 else np.int64
        renumbered = np.argsort(self.ranks).astype(index)[columns]
        matrix = csr_array((values, renumbered, starts.astype(index)), shape=(size, size))[
            self.ranks.astype(index)
        ]
        matrix.sort_indices()
        return matrix

    def operator(self, iterate: Callable[[Array, Array], None]) -> LinearOperator:
        from scipy.sparse.linalg import LinearOperator

        def apply(residual: NDArray[Any]) -> Array:
            f, u = np.zeros(self._size), np.zeros(self._size)
            f[self._places] = _arrays.real("the vector", residual).ravel() / -self._volumes
            iterate(f, u)
            return u[self._places]

        return LinearOperator((len(self.ranks),) * 2, matvec=apply, rmatvec=apply, dtype=np.float64)

"""The library's memory as NumPy and SciPy arrays, without copies; and the user's arrays as the library takes them."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._native import FbMatrix, MatrixKind

Vector = NDArray[np.float64]
# A NumPy array, a SciPy sparse array or a LinearOperator.
Matrix = Any

_DOUBLE = np.dtype(np.float64)
_INDEX = np.dtype(np.intc)


def borrow(address: int, count: int, owner: object, dtype: np.dtype[Any] = _DOUBLE, writable: bool = False) -> Any:
    """The array keeps `owner` alive."""
    if count == 0:
        return read_only(np.zeros(0, dtype))
    memory: Any = (ctypes.c_char * (count * dtype.itemsize)).from_address(address)
    memory.owner = owner
    return np.frombuffer(memory if writable else memoryview(memory).toreadonly(), dtype)


def read_only(array: Vector) -> Vector:
    array.flags.writeable = False
    return array


def borrow_or_fill(address: int | None, count: int, owner: object, value: float) -> Vector:
    vector: Vector = borrow(address, count, owner) if address else read_only(np.full(count, value))
    return vector


def stored_matrix(matrix: FbMatrix, owner: object) -> Matrix:
    """For one that is dense or sparse."""
    shape = matrix.rows, matrix.cols
    if matrix.kind == MatrixKind.DENSE:
        return borrow(matrix.values, matrix.rows * matrix.cols, owner).reshape(shape)
    from scipy.sparse import csr_array

    row_start = borrow(matrix.row_start, matrix.rows + 1, owner, _INDEX)
    count = int(row_start[-1])
    parts = borrow(matrix.values, count, owner), borrow(matrix.column, count, owner, _INDEX), row_start
    sparse = csr_array(parts, shape=shape, copy=False)
    sparse.has_canonical_format = True  # or SciPy would sort it in place
    return sparse


def linear_operator(
    shape: tuple[int, int],
    apply: Callable[[Vector], Vector],
    apply_adjoint: Callable[[Vector], Vector],
    entries: Callable[[], Matrix],
) -> Matrix:
    """Like a sparse array it has `tocsr`, for solvers that need its entries."""
    from scipy.sparse import csr_array
    from scipy.sparse.linalg import LinearOperator

    operator = LinearOperator(
        shape, lambda x: apply(np.ravel(x)), lambda y: apply_adjoint(np.ravel(y)), dtype=np.float64
    )
    operator.tocsr = lambda: csr_array(entries())
    return operator


def address_of(writable: Vector) -> int:
    """Over twice as quick as `ctypes.data`."""
    return ctypes.addressof(ctypes.c_char.from_buffer(writable))  # type: ignore[arg-type, unused-ignore]


def as_vector(values: ArrayLike, size: int, name: str) -> Vector:
    """Contiguous doubles, which are copied only if they are not so already. A list of blocks is joined."""
    if type(values) is np.ndarray and values.dtype is _DOUBLE and values.shape == (size,) and values.strides == (8,):
        return values
    if isinstance(values, (list, tuple)) and values and all(np.ndim(part) == 1 for part in values):
        values = np.concatenate(values)
    array = np.asarray(values)
    if array.dtype.kind not in "fiub":
        found = array.dtype if array.ndim else type(values).__name__
        raise TypeError(f"{name} must be an array of real numbers, not {found}")
    if array.shape != (size,):
        raise ValueError(f"{name} has the shape {array.shape}, and must have the shape ({size},)")
    return np.ascontiguousarray(array, _DOUBLE)

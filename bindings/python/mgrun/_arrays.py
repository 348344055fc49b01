"""Any array of real numbers as contiguous doubles."""

from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Order: TypeAlias = Literal["C", "F"]

DOUBLE = np.dtype(np.float64)


def order_of(array: NDArray[Any]) -> Order:
    """The order that an array has, or is nearer to."""
    return "F" if array.ndim > 1 and abs(array.strides[0]) < abs(array.strides[-1]) else "C"


def is_plain(array: NDArray[Any], order: Order) -> bool:
    """Whether the solver can work in this memory."""
    flags = array.flags
    return (
        (flags.c_contiguous if order == "C" else flags.f_contiguous)
        and flags.aligned
        and array.dtype == DOUBLE
    )


def real(name: str, value: object) -> NDArray[Any]:
    """``value`` as an array of real numbers, of any type and order."""
    if hasattr(value, "mask") and np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; say what they stand for, as in {name}.filled(0)")
    try:
        array = np.asarray(value)
    except (ValueError, TypeError) as error:
        raise ValueError(f"{name} is no rectangular array of numbers: {error}") from None
    if array.dtype.kind == "c":
        raise ValueError(f"{name} is complex; give real numbers, or solve for the two parts in turn")
    if array.dtype.kind not in "biuf":
        found = f"an array of {array.dtype}" if array.ndim else f"a {type(value).__name__}"
        raise ValueError(
            f"{name} must be a number, a formula, a path or an array of real numbers, not {found}"
        )
    if array.size == 0:
        raise ValueError(f"{name} is empty; give it values, or leave it out")
    return array


def plain(array: NDArray[Any], order: Order) -> Array:
    """The array itself if the solver can work in it, and otherwise a copy."""
    return array if is_plain(array, order) else np.array(array, dtype=DOUBLE, order=order)


def check_out(out: object, shape: tuple[int, ...]) -> None:
    if not isinstance(out, np.ndarray) or out.dtype.kind != "f":
        found = f"an array of {out.dtype}" if isinstance(out, np.ndarray) else f"a {type(out).__name__}"
        raise ValueError(f"out must be a NumPy array of floats to hold the answer, not {found}")
    if out.shape != shape:
        raise ValueError(f"out has the shape {out.shape}, but {shape} is needed, with x as the first index")
    if not out.flags.writeable:
        raise ValueError("out is read-only; give an array that can hold the answer")

"""Two transforms as one, where the first only offsets and scales each channel."""

from dataclasses import replace

import numpy as np

from uncast._color.stages import stretched
from uncast._color.transform import Transform

# The product of two coarse fields bends between their cells, so it gets a finer grid.
# An odd factor keeps the cell centres of the finer field.
_COARSE_SIDE, _REFINEMENT = 512, 3


def joined(first: Transform, second: Transform) -> Transform:
    """Return the transform that does ``first``, which has no colour stage, then ``second``."""
    gains = first.gains if first.first_gains is None else first.gains * first.first_gains
    shoulder = second.shoulder or (first.shoulder and second.is_diagonal)
    if first.is_diagonal and second.is_diagonal:
        return replace(second, gains=gains * second.gains, shoulder=shoulder)

    field = gains.reshape(1, 1, 3) if first.field is None else first.field * gains.astype("f4")
    dark = first.dark
    if second.dark is not None:  # as it would have been before the first field
        second_dark = _combined(np.divide, second.dark, field)
        dark = second_dark if dark is None else _combined(np.add, dark, second_dark)
    if second.field is not None:
        field = _combined(np.multiply, field, second.field)
    if first.field is not None or second.field is not None:
        return replace(second, dark=dark, field=field, shoulder=shoulder)
    if second.first_gains is not None:
        gains = gains * second.first_gains
    return replace(second, dark=dark, first_gains=gains, shoulder=shoulder)


def _combined(operation: np.ufunc, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Apply an operation to two (row, column, 3) grids that are stretched over the same frame."""
    if first.size > 3 and second.size > 3:
        shape = np.maximum(first.shape[:2], second.shape[:2])
        if shape.max() <= _COARSE_SIDE:
            shape *= _REFINEMENT
        first, second = _stretched(first, shape), _stretched(second, shape)
    return operation(first, second).astype(np.float32)


def _stretched(grid: np.ndarray, shape: np.ndarray) -> np.ndarray:
    """Return a grid at another shape. One that has it already may be large, and is not copied."""
    rows, columns = shape
    if grid.shape[:2] == (rows, columns):
        return grid
    return stretched(grid, (rows, columns), dtype=np.float32)

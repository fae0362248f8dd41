"""For each row of data, the highest of many affine functions."""

from functools import cache

import numpy as np

from decomp.core.tolerances import NO_LIMIT, ROUNDING
from scenarios.base import Floats, Ints

_PRODUCT_BYTES = 1_000_000  # one product at a time stays in the processor's cache
_SKETCH = 48
_WORTH_SKETCHING = 10_000_000  # multiplications in the plain product
_LARGEST = 1e15


def highest(constant: Floats, slope: Floats, data: Floats) -> tuple[Floats, Ints]:
    """The value of `constant[k] + slope[k] @ row` for the best k, and that k.

    The value is never above that of the k chosen, rounding included, and of two that nearly tie it may be the lower.
    """
    # Neighbouring scenarios share much of their data, which then joins the constant.
    most, least = data.max(axis=0), data.min(axis=0)
    differs, sizes = most > least, np.maximum(most, -least)
    if (endless := differs & (sizes >= NO_LIMIT)).any():  # such a limit leaves no bound to be wrong
        far = np.abs(data[:, endless])
        sizes[endless] = np.where(far < NO_LIMIT, far, 0.0).max(axis=0)
    constant = constant + slope @ np.where(differs, 0.0, most) - ROUNDING * (np.abs(slope) @ sizes)
    slope, data = slope[:, differs], data[:, differs]
    is_large = slope.size * len(data) >= _WORTH_SKETCHING and data.shape[1] > _SKETCH // 2
    if is_large and np.abs(constant).max() < _LARGEST and (found := _coordinates(data)):
        # Data that follow from a few random causes need only that many columns, and choosing needs few digits.
        coordinates, directions = found
        factors = np.vstack([directions @ slope.T, constant + slope @ data[0]])
        factors -= factors[:, [factors[-1].argmax()]]
        chosen = _argmax(coordinates.astype(np.float32), factors.astype(np.float32))
    else:
        chosen = _argmax(data, np.vstack([slope.T, constant]))
    return constant[chosen] + np.einsum("ij,ij->i", np.ascontiguousarray(slope)[chosen], data), chosen


def _argmax(data: Floats, factors: Floats) -> Ints:
    """The last row of `factors` holds the constants."""
    data = np.hstack([data, np.ones((len(data), 1), dtype=data.dtype)])
    step = max(_PRODUCT_BYTES // factors[0].nbytes, 16)
    return np.concatenate(
        [(data[at : at + step] @ factors).argmax(axis=1) for at in range(0, len(data), step)]
    )


def _coordinates(data: Floats) -> tuple[Floats, Floats] | None:
    """A few columns and directions with `data = data[0] + columns @ directions`, if there are such."""
    moved = data - data[0]
    sketch = _mixing(1 << len(data).bit_length())[:, : len(data)] @ moved
    size = np.abs(sketch).max(axis=0)
    if size.max() > _LARGEST:
        return None
    sketch /= size
    strengths, mixes = np.linalg.eigh(sketch @ sketch.T)
    kept = strengths > 1e-12 * strengths[-1]
    if kept.sum() > min(_SKETCH - 8, data.shape[1] // 2):
        return None
    directions = (mixes[:, kept] / np.sqrt(strengths[kept])).T @ sketch
    return moved @ (directions / size).T, directions * size


@cache
def _mixing(rows: int) -> Floats:
    return np.random.default_rng(0).standard_normal((_SKETCH, rows))

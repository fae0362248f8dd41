"""For each row of data, the highest of many affine functions."""

from functools import cache

import numpy as np

from decomp.core.tolerances import NO_LIMIT, ROUNDING
from scenarios.base import Floats, Ints

_PRODUCT_BYTES = 1_000_000  # one product at a time stays in the processor's cache
_SKETCH = 48
_WORTH_SKETCHING = 10_000_000  # multiplications in the plain product
_LARGEST = 1e15
_SINGLE_ROUNDING = 2.0**-22


def highest(constant: Floats, slope: Floats, data: Floats) -> tuple[Floats, Ints]:
    """The value of `constant[k] + slope[k] @ row` for the best k, and that k.

    The value is never above that of the k chosen, rounding included, and of two that nearly tie it may be the lower.
    """
    # Neighbouring scenarios share much of their data, which then joins the constant.
    most, least = data.max(axis=0), data.min(axis=0)
    differs, sizes = most > least, np.maximum(most, -least)
    is_ordinary = sizes[differs].max(initial=0) < _LARGEST
    if (endless := differs & (sizes >= NO_LIMIT)).any():  # such a limit leaves no bound to be wrong
        far = np.abs(data[:, endless])
        sizes[endless] = np.where(far < NO_LIMIT, far, 0.0).max(axis=0)
    constant = constant + slope @ np.where(differs, 0.0, most) - ROUNDING * (np.abs(slope) @ sizes)
    slope, data = slope.compress(differs, axis=1), data[:, differs]
    is_large = slope.size * len(data) >= _WORTH_SKETCHING and data.shape[1] > _SKETCH // 2
    if not (is_large and is_ordinary) or (chosen := _roughly_best(constant, slope, data)) is None:
        chosen = _argmax(data, np.vstack([slope.T, constant]))
    return constant[chosen] + np.einsum("ij,ij->i", slope[chosen], data), chosen


def _roughly_best(constant: Floats, slope: Floats, data: Floats) -> Ints | None:
    """Choosing needs few digits, so it is done in single precision. None if the numbers are too large for that."""
    at_first, moved = constant + slope @ data[0], data - data[0]
    if found := _coordinates(moved):  # data that follow from a few random causes need only that many columns
        moved, slope = found[0], slope @ found[1].T
    top, factors = at_first.argmax(), np.empty((len(slope), slope.shape[1] + 1), dtype=np.float32)
    with np.errstate(over="ignore", invalid="ignore"):
        np.subtract(slope, slope[top], out=factors[:, :-1], casting="same_kind")
        terms = np.abs(factors[:, :-1]) @ np.abs(moved).max(axis=0).astype(np.float32)
    if not terms.max() < _LARGEST**2:
        return None
    # A function with huge terms must not win by its rounding error.
    factors[:, -1] = np.maximum(at_first - at_first[top] - _SINGLE_ROUNDING * terms, -(_LARGEST**2))
    return _argmax(moved.astype(np.float32), factors.T)


def _argmax(data: Floats, factors: Floats) -> Ints:
    """The last row of `factors` holds the constants."""
    data = np.hstack([data, np.ones((len(data), 1), dtype=data.dtype)])
    step = max(_PRODUCT_BYTES // factors[0].nbytes, 16, len(factors))
    return np.concatenate(
        [(data[at : at + step] @ factors).argmax(axis=1) for at in range(0, len(data), step)]
    )


def _coordinates(moved: Floats) -> tuple[Floats, Floats] | None:
    """A few columns and directions with `moved = columns @ directions`, if there are such."""
    sketch = _mixing(1 << len(moved).bit_length())[:, : len(moved)] @ moved
    size = np.abs(sketch).max(axis=0)
    sketch /= size
    strengths, mixes = np.linalg.eigh(sketch @ sketch.T)
    kept = strengths > 1e-12 * strengths[-1]
    if kept.sum() > min(_SKETCH - 8, moved.shape[1] // 2):
        return None
    directions = (mixes[:, kept] / np.sqrt(strengths[kept])).T @ sketch
    return moved @ (directions / size).T, directions * size


@cache
def _mixing(rows: int) -> Floats:
    return np.random.default_rng(0).standard_normal((_SKETCH, rows))

"""Arrays of labels: numbering, counting and hashing them."""

import numpy as np
from scipy import sparse

from scenarios.base import Floats, Ints


def numbered(*keys: Ints) -> Ints:
    """A number for each distinct combination of the keys, from 0 in order of appearance."""
    _, first, own = np.unique(hashed(*keys), return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[own]


def count_of(labels: Ints) -> int:
    """How many there are of labels that count from 0."""
    return int(labels.max(initial=-1)) + 1


def repeats(*keys: Ints) -> Ints:
    """For each place, how many places have its combination of the keys."""
    own = numbered(*keys)
    return np.bincount(own)[own]


def ranks(*keys: Ints) -> Ints:
    """For each place, how many earlier ones have its combination of the keys."""
    own = hashed(*keys)
    order, found = np.argsort(own, kind="stable"), np.empty(len(own), dtype=np.int64)
    found[order] = np.arange(len(own)) - np.searchsorted(own[order], own[order])
    return found


def firsts(labels: Ints) -> Ints:
    """The first place of each label, in the order of the labels."""
    return np.unique(labels, return_index=True)[1]


def hashed(*keys: Ints | Floats) -> Ints:
    """The same in every process. The mixing is that of SplitMix64 (Steele, Lea and Flood)."""
    own = np.zeros(len(keys[0]), dtype=np.uint64)
    for key in keys:
        own = own + ((key + 0.0).view(np.uint64) if key.dtype == float else key.astype(np.uint64))
        own += np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            own = (own ^ (own >> np.uint64(shift))) * np.uint64(factor)
    return own


def row_hashes(matrix: sparse.csr_array, of_column: Ints, with_values: bool = False) -> Ints:
    """For each row, a hash of the labels of its columns, whatever their order. An empty row has 0."""
    terms = hashed(of_column[matrix.indices], *[matrix.data] * with_values)
    sums = np.concatenate([np.zeros(1, dtype=np.uint64), np.cumsum(terms)])
    return sums[matrix.indptr[1:]] - sums[matrix.indptr[:-1]]


def rounded(values: Floats, bits: int) -> Floats:
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.round(np.ldexp(mantissa, bits)), exponent - bits)

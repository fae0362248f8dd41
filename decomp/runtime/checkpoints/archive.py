"""One checkpoint as bytes: a NumPy archive without pickles, followed by its SHA-256."""

import hashlib
import io
import json
from typing import Any, NamedTuple

import numpy as np

from scenarios.errors import InputError

FORMAT = 2

State = dict[str, Any]  # each value is a numeric array, or anything that JSON can hold

_SEAL = hashlib.sha256().digest_size


class Record(NamedTuple):
    """`identity` says which run the state belongs to, and `method` who can read it."""

    identity: dict[str, Any]
    method: str
    state: State
    format: int = FORMAT


def as_stored(value: Any) -> Any:
    """A value as it comes back from a checkpoint: with lists for tuples, for instance."""
    return json.loads(_to_json(value))


def pack(record: Record) -> bytes:
    arrays = {name: value for name, value in record.state.items() if isinstance(value, np.ndarray)}
    header = {
        "format": FORMAT,
        "identity": record.identity,
        "method": record.method,
        "values": {name: value for name, value in record.state.items() if name not in arrays},
        "arrays": list(arrays),
    }
    if any(array.dtype.hasobject for array in arrays.values()):
        raise TypeError("a checkpoint cannot hold an array of Python objects")
    buffer = io.BytesIO()
    np.savez(buffer, *arrays.values(), header=np.frombuffer(_to_json(header).encode(), dtype=np.uint8))
    body = buffer.getvalue()
    return body + hashlib.sha256(body).digest()


def unpack(raw: bytes) -> Record | None:
    """None if the bytes are damaged."""
    body = raw[:-_SEAL]
    if hashlib.sha256(body).digest() != raw[-_SEAL:]:
        return None
    with np.load(io.BytesIO(body), allow_pickle=False) as archive:
        header = json.loads(archive["header"].tobytes())
        if header["format"] > FORMAT:
            raise InputError(f"checkpoint format {header['format']} needs a newer release of ripple-decomp.")
        arrays = {name: archive[f"arr_{place}"] for place, name in enumerate(header["arrays"])}
    return Record(header["identity"], header["method"], header["values"] | arrays, header["format"])


def _to_json(value: Any) -> str:
    return json.dumps(value, default=_plain)


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"a checkpoint cannot hold a {type(value).__name__}")

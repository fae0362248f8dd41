"""Collectives on Python objects of any size.

Before MPI 4, a message's length is a C int, and so is the sum of all parts of a gather. A longer pickle goes in
pieces. The first piece says how many follow, so a short one costs nothing more. mpi4py's `pkl5` has no such
limit either, but it gathers by one broadcast for each rank.
"""

import pickle
from collections.abc import Callable, Sequence
from typing import Any

_MOST_BYTES = 2**29
_REDUCING = 81

Piece = tuple[int, bytes]


def bcast(comm: Any, value: Any) -> Any:
    own = [value] if comm.Get_rank() == 0 else []
    return _exchange(own, _MOST_BYTES, lambda pieces: [comm.bcast(pieces[0] if pieces else None)])[0]


def allgather(comm: Any, value: Any) -> list[Any]:
    return _exchange([value], _MOST_BYTES // comm.Get_size(), lambda pieces: comm.allgather(pieces[0]))


def alltoall(comm: Any, parcels: Sequence[Any]) -> list[Any]:
    return _exchange(parcels, _MOST_BYTES // comm.Get_size(), comm.alltoall)


def reduce(comm: Any, value: Any, op: Callable[[Any, Any], Any]) -> Any:
    """Up a binomial tree, in rank order. Only the first rank's answer is whole."""
    rank, size, step = comm.Get_rank(), comm.Get_size(), 1
    value = pickle.loads(_pickled(value))  # `op` may change what it is given
    while step < size and not rank & step:
        if rank + step < size:
            value = op(value, _receive(comm, rank + step))
        step *= 2
    if rank:
        _send(comm, value, rank - step)
    return value


def _send(comm: Any, value: Any, rank: int) -> None:
    data = _pickled(value)
    count = _count(data, _MOST_BYTES)
    for number in range(count):
        comm.send((count, _piece(data, number, _MOST_BYTES)), rank, _REDUCING)


def _receive(comm: Any, rank: int) -> Any:
    return _exchange([], _MOST_BYTES, lambda _: [comm.recv(source=rank, tag=_REDUCING)])[0]


def _exchange(values: Sequence[Any], length: int, pass_on: Callable[[list[Piece]], list[Piece]]) -> list[Any]:
    """Repeat `pass_on` with the next piece of each value, until the longest value of any rank is through."""
    pickles = [_pickled(value) for value in values]
    own = max((_count(data, length) for data in pickles), default=1)
    counts, parts = zip(*pass_on([(own, _piece(data, 0, length)) for data in pickles]), strict=True)
    if max(counts) == 1:
        return [pickle.loads(part) for part in parts]
    received = [bytearray(part) for part in parts]
    for number in range(1, max(counts)):
        arrived = pass_on([(own, _piece(data, number, length)) for data in pickles])
        for whole, (_, part) in zip(received, arrived, strict=True):
            whole += part
    del pickles, parts, arrived
    return [pickle.loads(received.pop(0)) for _ in counts]  # each is freed once it is read


def _pickled(value: Any) -> bytes:
    return pickle.dumps(value, pickle.HIGHEST_PROTOCOL)


def _count(data: bytes, length: int) -> int:
    return -(-len(data) // length)


def _piece(data: bytes, number: int, length: int) -> bytes:
    return data[number * length : (number + 1) * length]

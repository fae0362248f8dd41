"""What must be the same for a checkpoint to be resumed."""

import hashlib
from collections.abc import Callable, Iterator
from dataclasses import asdict, fields, is_dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from decomp.core.arrays.program import Program, unchanged
from decomp.model.options import Options
from decomp.model.problem import Problem
from scenarios.base import ScenarioSet, index_type
from scenarios.errors import InputError
from scenarios.table import Table

# These say how, or how far, to solve a problem. They do not change it.
_FREE = (
    *("method", "solver", "gap", "time_limit", "checkpoint", "dask"),
    *("decisions", "policy", "spokes", "denouement"),
)
_NUMBERS_HASHED = 500_000
_MOST_HASHED = 4096
_DRAWS_HASHED = 64  # each may be a run of the user's simulation

ADVICE = "Repeat the command that made it, or name another folder."


def identity(problem: Problem, options: Options, command: str, settings: dict[str, Any]) -> dict[str, Any]:
    chosen = {name: value for name, value in asdict(options).items() if name not in _FREE} | settings
    return {"command": command, "options": chosen, "problem": fingerprint(problem), "input": _input(problem)}


def check_same_run(
    stored: dict[str, Any], wanted: dict[str, Any], as_released: Callable[[], str | None]
) -> None:
    """`as_released` gives the fingerprint that the problem had when format 1 was written, if that differs."""
    if stored["command"] != wanted["command"]:
        raise InputError(
            f"this is a checkpoint of `{stored['command']}`, not of `{wanted['command']}`. {ADVICE}"
        )
    for name in stored["options"] | wanted["options"]:
        then, now = stored["options"].get(name), wanted["options"].get(name)
        if then != now:
            flag = f"--{name.replace('_', '-')}"
            was, asked = (f"no {flag}" if value is None else f"{flag} {value}" for value in (then, now))
            raise InputError(f"this checkpoint was made with {was}, and this run has {asked}. {ADVICE}")
    is_same_input = stored.get("input") is not None and stored["input"] == wanted.get("input")
    if stored["problem"] != wanted["problem"] and not is_same_input and stored["problem"] != as_released():
        raise InputError(f"this checkpoint was made from another model or other data. {ADVICE}")


def fingerprint(problem: Problem) -> str:
    """A hash of the input files, the arrays and the scenarios. A model in Python has more than its file."""
    digest = hashlib.sha256(problem.digest.encode())
    for piece in (*_pieces(problem.program), *_scenario_pieces(problem, problem.program.width)):
        digest.update(len(piece).to_bytes(8, "little") + piece)
    return digest.hexdigest()


def program_key(program: Program) -> str:
    """A hash of the arrays alone, which cuts and iterates belong to."""
    return hashlib.sha256(b"\0".join(_pieces(replace(program, units=None)))).hexdigest()


def _input(problem: Problem) -> str | None:
    """A hash that outlives a change in how a data file's model is formulated. A model in Python has none."""
    if not problem.digest or problem.name.endswith(".py"):
        return None
    given = replace(problem.program, to_data=unchanged)
    pieces = (
        problem.digest.encode(),
        repr(dict(problem.loaded_with)).encode(),
        *_scenario_pieces(problem.replace(program=given), 0),
    )
    return hashlib.sha256(b"\0".join(pieces)).hexdigest()


def _pieces(value: Any) -> Iterator[bytes]:
    if is_dataclass(value):
        for field in fields(value):
            yield from _pieces(getattr(value, field.name))
    elif sparse.issparse(value):
        rows = sparse.csr_array(value).sorted_indices()
        for array in (rows.indptr, rows.indices, rows.data):
            yield from _pieces(array)
    elif isinstance(value, np.ndarray):
        yield (value.astype("<f8") + 0.0).tobytes()
    elif isinstance(value, tuple):
        yield "\0".join(map(str, value)).encode(errors="replace")
    elif isinstance(value, int):
        yield str(value).encode()


def _scenario_pieces(problem: Problem, data_width: int) -> Iterator[bytes]:
    """Every row of a table. Of any other set, as many scenarios as take a moment."""
    scenarios = problem.scenarios
    yield f"{scenarios.stages} {scenarios.count and hex(scenarios.count)}".encode()
    if isinstance(scenarios, Table):
        for block in scenarios.blocks():
            yield from map(_rounded, block)
    width = max(len(scenarios.names), data_width, 1)
    length = min(max(_NUMBERS_HASHED // width, 8), _MOST_HASHED)
    if scenarios.count is None:
        uniforms = np.random.Generator(np.random.PCG64(0)).random((_DRAWS_HASHED, scenarios.dimensions))
        values = scenarios.draw(uniforms)
    else:
        index = _spread(scenarios, length)
        values, probability = scenarios.take(index)
        yield from map(_rounded, (probability, scenarios.nodes(index)))
    yield _rounded(problem.program.to_data(values))


def _spread(scenarios: ScenarioSet, length: int) -> Any:
    """Indices in steps of a large prime, so that they fall in with the period of no factor of a product."""
    count = scenarios.count or 0
    step = 1 if count <= length else 2**127 - 1
    return np.array(sorted({place * step % count for place in range(min(length, count))}), index_type(count))


def _rounded(values: Any) -> bytes:
    """Without the last bits, in which processors of different kinds disagree on `exp` and the like."""
    mantissa, exponent = np.frexp(np.asarray(values, dtype=float))
    return bytes((np.ldexp(np.round(mantissa * 2.0**34), exponent - 34) + 0.0).astype("<f8").tobytes())

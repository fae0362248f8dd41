"""A policy's file: a compressed NumPy archive without pickles, whose entry `header` is JSON."""

import io
import json
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from decomp.core.arrays.program import Units
from decomp.core.result_file import storable
from decomp.methods.nested.cuts import Cuts
from decomp.methods.nested.policy.saved import Remembered, SavedPolicy
from decomp.methods.nested.stage_solver import Accuracy, Place
from decomp.runtime.checkpoints import State, nested, part
from scenarios.errors import InputError
from scenarios.files import read_bytes, replacing
from scenarios.lattice import Step

FORMAT = 1

_KIND = "ripple-decomp policy"
_PLAIN = (
    *("model", "made_with", "digest", "is_listed", "terms"),
    *("column_names", "row_names", "value_names", "state_names"),
)
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    LookupError,
    TypeError,
    ValueError,
    RuntimeError,
)
_HOW = "`decomp solve MODEL --policy FILE` writes one."


class _NodeCuts(NamedTuple):
    """All cuts of one stage, node after node."""

    node: np.ndarray
    group: np.ndarray
    constant: np.ndarray
    slope: np.ndarray


def write_policy(path: str | Path, policy: SavedPolicy) -> None:
    """Whole or not at all."""
    header = {"kind": _KIND, "format": FORMAT} | {name: getattr(policy, name) for name in _PLAIN}
    header |= {"cost_unit": policy.units.cost, "slack": policy.accuracy.slack, "reach": policy.accuracy.reach}
    arrays: State = {
        "column_units": policy.units.column,
        "row_units": policy.units.row,
        "known": policy.known,
    }
    arrays |= {f"chain_states.{stage}": own for stage, own in enumerate(policy.chain_states)}
    arrays |= {f"ahead.{stage}": own for stage, own in enumerate(policy.ahead)}
    cuts = [_joined(policy.cuts, stage, len(names)) for stage, names in enumerate(policy.state_names)]
    by_stage: dict[str, Sequence[Any]] = {"step": policy.steps, "cuts": cuts, "remembered": policy.remembered}
    for name, stages in by_stage.items():
        for stage, own in enumerate(stages):
            arrays |= nested(f"{name}.{stage}", own._asdict())
    arrays["header"] = np.frombuffer(json.dumps(storable(header)).encode(), dtype=np.uint8)
    with (
        replacing(Path(path)) as partial,
        zipfile.ZipFile(partial, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as entry:
                np.save(entry, array, allow_pickle=False)


def read_policy(path: str | Path) -> SavedPolicy:
    """The archive's checksums show any damage."""
    raw = read_bytes(Path(path))
    header, arrays = {}, {}
    if raw.startswith(b"PK"):
        try:
            with np.load(io.BytesIO(raw), allow_pickle=False) as archive:
                header = dict(json.loads(archive["header"].tobytes())) if "header" in archive else {}
                is_known = header.get("kind") == _KIND and header["format"] <= FORMAT
                arrays = dict(archive) if is_known else {}
            if is_known:
                return _policy(header, arrays)
        except _DAMAGE:
            raise InputError(
                f"{path}: the policy's file is damaged. Copy it again, or solve again."
            ) from None
    if header.get("kind") == _KIND:
        raise InputError(f"{path}: policy format {header['format']} needs a newer release of ripple-decomp.")
    hint = " A result goes with --plan." * raw.lstrip().startswith(b"{")
    raise InputError(f"{path}: this is not a policy. {_HOW}{hint}")


def _policy(header: dict[str, Any], arrays: State) -> SavedPolicy:
    stages, cuts = range(len(header["state_names"])), dict[Place, Cuts]()
    by_stage: dict[str, State] = {}
    for name, array in arrays.items():
        by_stage.setdefault(name.rpartition(".")[0], {})[name.rpartition(".")[2]] = array
    for stage in stages:
        own = _NodeCuts(**by_stage[f"cuts.{stage}"])
        every = Cuts(np.arange(len(own.node)), own.group, own.constant, own.slope)
        for rows in np.split(every.number, np.flatnonzero(np.diff(own.node, prepend=-1)))[1:]:
            cuts[stage, int(own.node[rows[0]])] = every.pick(rows)
    return SavedPolicy(
        **{name: header[name] for name in _PLAIN},
        units=Units(arrays["column_units"], arrays["row_units"], header["cost_unit"]),
        known=arrays["known"],
        accuracy=Accuracy(header["slack"], tuple(header["reach"])),
        steps=[Step(**by_stage[f"step.{stage}"]) for stage in stages],
        chain_states=list(part(arrays, "chain_states").values()),
        cuts=cuts,
        ahead=list(part(arrays, "ahead").values()),
        remembered=[Remembered(**held) for stage in stages if (held := by_stage.get(f"remembered.{stage}"))],
    )


def _joined(cuts: dict[Place, Cuts], stage: int, width: int) -> _NodeCuts:
    nodes = [(0, Cuts.none(width)), *((node, own) for (at, node), own in cuts.items() if at == stage)]
    parts = [(np.full(len(own.group), node), own.group, own.constant, own.slope) for node, own in nodes]
    return _NodeCuts(*map(np.concatenate, zip(*parts, strict=True)))

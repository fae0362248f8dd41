"""The reader of SMPS: a core file, a time file and a stoch file that hold one problem between them."""

from pathlib import Path
from typing import TYPE_CHECKING

from decomp.loading.registry import Reader
from instances.smps.finding import is_smps

if TYPE_CHECKING:
    from decomp.model.problem import Problem


def _read(path: Path) -> "Problem":
    from instances.smps.problem import read_smps

    return read_smps(path)


READER = Reader(is_smps, _read)

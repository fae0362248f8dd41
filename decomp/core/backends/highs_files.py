"""HiGHS's readers of MPS and LP files."""

from pathlib import Path
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from decomp.core.linear import LinearProgram
from decomp.core.tolerances import SMALLEST_ENTRY
from scenarios.base import Flags

_Type, _Log = highspy.HighsVarType, highspy.HighsLogType


class Parsed(NamedTuple):
    """`lp` has the costs as written, and is None if the file was refused. A list of names with a repeat is empty."""

    lp: LinearProgram | None
    maximises: bool
    columns: list[str]
    rows: list[str]
    semi_continuous: Flags
    is_quadratic: bool
    complaints: list[str]


def parse(path: Path) -> Parsed:
    """The suffix, `.mps` or `.lp`, chooses the reader."""
    highs, complaints = highspy.Highs(), []

    def note(event: Any) -> None:
        if event.data_out.log_type in (_Log.kWarning, _Log.kError):
            complaints.append(event.message)

    highs.setOptionValue("log_to_console", False)
    highs.setOptionValue("small_matrix_value", SMALLEST_ENTRY)
    highs.cbLogging.subscribe(note)
    if highs.readModel(str(path)) == highspy.HighsStatus.kError:
        return Parsed(None, False, [], [], np.zeros(0, dtype=bool), False, complaints)
    highs.ensureColwise()
    model = highs.getLp()
    entries, shape = model.a_matrix_, (model.num_row_, model.num_col_)
    arrays = np.array(entries.value_, float), np.array(entries.index_, int), np.array(entries.start_, int)
    kinds = np.array([kind.value for kind in model.integrality_], int)
    kinds = kinds if len(kinds) else np.full(model.num_col_, int(_Type.kContinuous))
    lp = LinearProgram(
        cost=np.array(model.col_cost_, float),
        lower=np.array(model.col_lower_, float),
        upper=np.array(model.col_upper_, float),
        matrix=sparse.csr_array(sparse.csc_array(arrays, shape)),
        row_lower=np.array(model.row_lower_, float),
        row_upper=np.array(model.row_upper_, float),
        integer=kinds == int(_Type.kInteger),
        offset=model.offset_,
    )
    return Parsed(
        lp,
        model.sense_ == highspy.ObjSense.kMaximize,
        model.col_names_,
        model.row_names_,
        np.isin(kinds, (int(_Type.kSemiContinuous), int(_Type.kSemiInteger))),
        highs.getHessianNumNz() > 0,
        complaints,
    )

"""A closed-loop file as the first release read it, by which that release's checkpoints are recognised."""

from pathlib import Path

from decomp import DataFile
from instances.closed_loop.checks import read_data
from instances.closed_loop.data_model import ClosedLoopData

# The bundled chain's production stops, before any of them hit an outsourcer.
_PRODUCTION_STOPS = [
    {"stops": ["F1"], "probability": 0.4},
    {"stops": ["F2"], "probability": 0.35},
    {"stops": ["F3", "F4"], "probability": 0.25},
]


def released_data(file: DataFile, bundled: Path) -> ClosedLoopData:
    """This also takes the bundled file's `values`, of which the digest is made, back to what they were."""
    if file.path == bundled:
        disruption = file.values["disruption"]
        if disruption.get("production") == DataFile(bundled).values["disruption"]["production"]:
            disruption["production"] = _PRODUCTION_STOPS
    return read_data(file).model_copy(update={"refund_faulty": False})

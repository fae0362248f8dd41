"""A compiled problem with all its scenarios, as the peers that decompose are given it."""

import json
import pickle
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np


class Given(NamedTuple):
    """`nodes` has each scenario's tree node in every stage but the last."""

    program: Any
    data: Any
    probability: Any
    nodes: Any

    @staticmethod
    def read(path: str) -> "Given":
        return Given(*pickle.loads(Path(path).read_bytes()))

    def numbers(self, scenario: int) -> list[Any]:
        """One scenario's costs, bounds, row limits, matrix entries and constant."""
        p, data = self.program, self.data[scenario : scenario + 1]
        vectors = (p.cost, p.lower, p.upper, p.row_lower, p.row_upper, p.matrix.value, p.offset)
        return [np.array(vector.at(data)[0]) for vector in vectors]


def report(is_proven: bool, objective: float) -> None:
    Path("result.json").write_text(
        json.dumps({"status": "optimal" if is_proven else "limit", "objective": objective})
    )

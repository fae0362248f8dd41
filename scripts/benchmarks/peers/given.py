"""A problem with its scenarios in plain arrays, as the peers that decompose and the bare pass are given it."""

import json
import pickle
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse


class Vector(NamedTuple):
    """Worth `base + slope @ data` in the scenario with that data."""

    base: Any
    slope: Any

    def at(self, data: Any) -> Any:
        """One row for each row of `data`."""
        return self.base + (self.slope @ data.T).T


class Given(NamedTuple):
    """A problem that minimises.

    Attributes:
        stage, integer: of each column. Stages count from 0.
        is_first_row: whether a row holds the first stage alone, and nothing random.
        places: the row and column of each matrix entry.
        vectors: costs, lower and upper bounds, lower and upper row limits, matrix entries and the constant.
        data, probability: of each scenario.
        nodes: each scenario's tree node in every stage but the last.
    """

    stage: Any
    integer: Any
    is_first_row: Any
    places: tuple[Any, Any]
    vectors: list[Vector]
    data: Any
    probability: Any
    nodes: Any

    @staticmethod
    def read(path: str) -> "Given":
        given: Given = pickle.loads(Path(path).read_bytes())
        return given

    def numbers(self, scenario: int) -> list[Any]:
        """The `vectors` in one scenario."""
        return [np.array(vector.at(self.data[scenario : scenario + 1])[0]) for vector in self.vectors]

    def matrix(self, entries: Any) -> Any:
        return sparse.csr_array((entries, self.places), shape=(len(self.is_first_row), len(self.stage)))


def report(is_proven: bool, objective: float) -> None:
    Path("result.json").write_text(
        json.dumps({"status": "optimal" if is_proven else "limit", "objective": objective})
    )

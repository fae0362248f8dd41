import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest

from decomp import InputError
from decomp.model.options import Options


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"gap": "small"}, "--gap: must be a number, not 'small'"),
        ({"samples": 2.5}, "--samples: must be a whole number"),
        ({"time_limit": 0}, "--time-limit: must be more than 0"),
        ({"sampels": 5}, 'Did you mean "samples"'),
    ],
)
def test_bad_keywords_are_bad_input(given, message):
    with pytest.raises(InputError, match=message):
        Options.of(given)


def test_paths_and_numpy_numbers_can_be_stored():
    stored = json.loads(json.dumps(asdict(Options.of({"checkpoint": Path("kept"), "samples": np.int64(5)}))))
    assert (stored["checkpoint"], stored["samples"]) == ("kept", 5)

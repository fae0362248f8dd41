"""Generated data files of any size, drawn from the bundled files' ranges."""

from pathlib import Path
from typing import Any

import numpy as np

from decomp.loading.generated import write_generated

Entry = dict[str, Any]

_PERIODS = 12
_PLANT_CAPACITY = 70_000
_SURGE = [1, 0.5, 0.5, 1.5, 1.5] + [1] * (_PERIODS - 5)


def write_case(path: Path, regions: int, suppliers: int, plants: int, seed: int = 0) -> Path:
    """One source with three levels of disruption spreads to each other region: 1 + 3 × 2^(regions − 1) scenarios.

    Every third supplier is a backup.
    """
    draw = np.random.default_rng([seed, regions, suppliers, plants])
    names = [f"R{number}" for number in range(1, regions + 1)]
    values = {
        "model": "ripple",
        "periods": _PERIODS,
        "demand_profile": "surge",
        "unmet_cost": 300,
        "delay_cost_share": 0.01,
        "holding_cost": 6.5,
        "quality_penalty": 150,
        "profile": {"surge": [[1] * _PERIODS, _SURGE, _SURGE, _SURGE]},
        "region": [_source(), *(_follower(name, draw) for name in names[1:])],
        "supplier": [
            _supplier(number, names[number % regions], plants / suppliers, draw)
            for number in range(1, suppliers + 1)
        ],
        "plant": [_plant(number, names[-1 - number % regions], draw) for number in range(plants)],
    }
    return write_generated(path, values, seed)


def _source() -> Entry:
    lockdown = [[], [1], [1, 2, 3], [1, 2, 3, 4, 5]]
    return {
        "name": "R1",
        "probability": [0.4, 0.29, 0.18, 0.13],
        "duration": [0, 1, 2, 3],
        "lockdown": lockdown,
    }


def _follower(name: str, draw: np.random.Generator) -> Entry:
    hit, start = round(draw.uniform(0.3, 0.6), 2), int(draw.integers(2, 5))
    return {
        "name": name,
        "after": ["R1"],
        "probability": [round(1 - hit, 2), hit],
        "duration": [0, int(draw.integers(1, 4))],
        "lockdown": [[], list(range(start, start + int(draw.integers(1, 4))))],
    }


def _supplier(number: int, region: str, share: float, draw: np.random.Generator) -> Entry:
    is_backup = number % 3 == 0
    supplier = {
        "name": f"S{number}",
        "region": region,
        "role": "backup" if is_backup else "strategic",
        "price": round(draw.uniform(56, 64) if is_backup else draw.uniform(44, 54), 2),
        "capacity": round(
            _PLANT_CAPACITY * share * (draw.uniform(1, 2) if is_backup else draw.uniform(2, 4))
        ),
        "lead_time": int(draw.integers(0, 2)),
    }
    backup = {
        "order_cost": round(draw.uniform(1000, 4000)),
        "quality": round(draw.uniform(0.92, 0.99), 2),
        "emission": round(draw.uniform(0.04, 0.14), 2),
        "grey_possibility": round(draw.uniform(0.55, 0.75), 4),
    }
    return supplier | backup if is_backup else supplier


def _plant(place: int, region: str, draw: np.random.Generator) -> Entry:
    return {
        "name": f"Plant{place + 1}",
        "region": region,
        "capacity": _PLANT_CAPACITY,
        "stock_cost": 56,
        "stock_use_cost": 16,
        "demand": np.round(_PLANT_CAPACITY * draw.uniform(0.72, 0.85, _PERIODS)).tolist(),
    }

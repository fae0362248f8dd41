"""Jobs on the four papers' models, whose files and checkpoints in `models-1` the first release wrote.

The data files are what its `decomp init` wrote. A job takes the folder that they lie in.
"""

import decomp

_SHORT = {"weeks": 4, "season": [1] * 4, "disruption.week": 3, "stage_weeks": 2}
_PROFIT = {"weights": {"profit": 1}}


def _solving(name, **options):
    return lambda folder, **more: decomp.solve(
        folder / name if name.endswith(".toml") else name, **options | more
    )


JOBS = {
    "ripple": _solving("ripple.toml", method="benders"),
    "ripple-bundled": _solving("tire-published", samples=20, method="benders"),
    "network": _solving("network.toml", samples=2, method="benders"),
    "recovery": lambda folder, **more: decomp.pareto_front(folder / "recovery.toml", **more),
    "recovery-bundled": lambda _, **more: decomp.sweep(
        "recovery", {"price": [60, 80]}, set={"strategy": "supply"}, **more
    ),
    # The bounds and plans in these count a faulty unit as sold.
    "closed-loop": _solving("closed-loop.toml", method="benders"),
    "closed-loop-tree": _solving(
        "closed-loop.toml", set={"stage_weeks": 3}, method="ph", gap=0.02, **_PROFIT
    ),
    "closed-loop-bundled": _solving("closed-loop", set=_SHORT, method="benders", gap=0.02, **_PROFIT),
    "closed-loop-front": lambda folder, **more: decomp.pareto_front(
        folder / "closed-loop.toml", points=2, **more
    ),
}

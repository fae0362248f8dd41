"""The summary of `scale`."""

import textwrap

from decomp.core.text import counted, number, status_line, table
from decomp.tools.scaling.study import Scaling

_SPLIT = ("subproblems", "master", "communication", "waiting", "other")


def scaling_lines(study: Scaling) -> list[str]:
    sized = study.over == "size"
    header = [study.label.lower()] * sized + [
        "scenarios",
        "ranks",
        "objective",
        "seconds",
        "MB",
        "efficiency",
        *_SPLIT,
    ]
    rows = [
        [f"{row['value']:,}"] * sized
        + [f"{row['scenarios']:,}", f"{row['ranks']:,}"]
        + [number(row["objective"]) if row["status"] == "optimal" else row["status"]]
        + [f"{row['seconds']:,.1f}", f"{row['megabytes']:,.0f}"]
        + ["-" if row["efficiency"] is None else f"{row['efficiency']:.0%}"]
        + [f"{row[part] / row['seconds']:.0%}" for part in _SPLIT]
        for row in study.rows
    ]
    headline = (
        f"{study.model}: {counted(len(rows), 'run')}" if study.status == "optimal" else status_line(study)
    )
    lines = [headline, "", *table([header, *rows], left=0)]
    if study.projection:
        projected = [
            [f"{row['ranks']:,}", f"{row['seconds']:,.1f}", f"{row['efficiency']:.1%}"]
            + [f"{seconds:,.2f}" for seconds in row["split"].values()]
            for row in study.projection
        ]
        header = ["ranks", "seconds", "efficiency", *study.projection[0]["split"]]
        lines += ["", "Projection of the last run; not measured", *table([header, *projected], left=0)]
    return lines + [line for note in study.notes for line in ("", *textwrap.wrap(note, 110))]

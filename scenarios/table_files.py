"""Another name for `scenarios.tables`, which users' models import."""

from scenarios.tables import (
    LEAVE_OUT,
    PROBABILITY,
    TableFile,
    check_table_path,
    fold,
    read_scenarios,
    read_table,
    scenarios_of,
    write_table,
)

__all__ = [
    "LEAVE_OUT",
    "PROBABILITY",
    "TableFile",
    "check_table_path",
    "fold",
    "read_scenarios",
    "read_table",
    "scenarios_of",
    "write_table",
]

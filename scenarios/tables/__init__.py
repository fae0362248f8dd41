"""Reading and writing tables: CSV, TSV, xlsx and Parquet."""

from scenarios.tables.cells import PROBABILITY, fold
from scenarios.tables.reading import LEAVE_OUT, TableFile, read_table
from scenarios.tables.scenario_rows import read_scenarios, scenarios_of
from scenarios.tables.scenario_table import read_scenario_table
from scenarios.tables.writing import check_table_path, write_table

__all__ = [
    "LEAVE_OUT",
    "PROBABILITY",
    "TableFile",
    "check_table_path",
    "fold",
    "read_scenario_table",
    "read_scenarios",
    "read_table",
    "scenarios_of",
    "write_table",
]

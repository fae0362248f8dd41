"""Another name for `scenarios.tables.writing`."""

from scenarios.tables.writing import Columns, check_table_path, write_table

__all__ = ["Columns", "check_table_path", "write_table"]

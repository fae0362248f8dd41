"""Any command's result as one HTML page, which needs no other file and no network."""

from decomp.reports.writing import report, write_report

__all__ = ["report", "write_report"]

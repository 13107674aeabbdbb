"""The report on a run, and the page that compares several."""

from ecg_tools.report.comparison import write_comparison
from ecg_tools.report.report import Report

__all__ = ["Report", "write_comparison"]

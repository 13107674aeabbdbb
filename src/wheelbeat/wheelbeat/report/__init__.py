"""The report on a run, and the page that compares several."""

from wheelbeat.report.comparison import write_comparison
from wheelbeat.report.report import Report

__all__ = ["Report", "write_comparison"]

"""The report on a run, and the page that compares several."""

from wheelbeat.report.report import Report

__all__ = ["Report"]

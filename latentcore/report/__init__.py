"""Results as one HTML file that opens offline."""

from latentcore.report.page import html_report

__all__ = ["html_report"]

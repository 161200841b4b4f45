"""One self-contained HTML file that presents a summary."""

from gridpheno.results.report.document import write_report

__all__ = ["write_report"]

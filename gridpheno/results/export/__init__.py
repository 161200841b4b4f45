"""Results and summaries as files that a GIS or a spreadsheet opens."""

from gridpheno.results.export.folder import export_result

__all__ = ["export_result"]

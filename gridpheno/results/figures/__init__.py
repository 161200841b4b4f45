"""Maps and charts of a summary."""

from gridpheno.results.figures.drawing import check_files, draw_figures

__all__ = ["check_files", "draw_figures"]

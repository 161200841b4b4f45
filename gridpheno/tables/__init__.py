"""Tables as people save them: delimited text and xlsx in, CSV out."""

from gridpheno.tables.reading import read_table
from gridpheno.tables.table import Table
from gridpheno.tables.writing import write_csv

__all__ = ["Table", "read_table", "write_csv"]

"""Tables of runs: one reader for every command, and writers that keep what the user has."""

from rsm._files.locking import locked
from rsm._files.tables.append import append_rows
from rsm._files.tables.columns import bookkeeping_warnings, factor_columns, find_column, numeric_column
from rsm._files.tables.origin import column_unit, describe_row, table_warnings
from rsm._files.tables.reader import as_table, read_table
from rsm._files.tables.repeats import spurious_rows
from rsm._files.tables.responses import exact_responses, response_bounds
from rsm._files.tables.writer import write_table

__all__ = [
    "append_rows",
    "as_table",
    "bookkeeping_warnings",
    "column_unit",
    "describe_row",
    "exact_responses",
    "factor_columns",
    "find_column",
    "locked",
    "numeric_column",
    "read_table",
    "response_bounds",
    "spurious_rows",
    "table_warnings",
    "write_table",
]

"""Ground motion files."""

from rsm._records.reader import read_record

__all__ = ["read_record"]

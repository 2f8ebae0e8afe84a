"""Ground motion files."""

from rsm._files.records.reader import read_record

__all__ = ["read_record"]

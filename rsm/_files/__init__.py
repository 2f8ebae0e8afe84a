"""Users' files: tables, ground motion records, and safe reading and writing."""

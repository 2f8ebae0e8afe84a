"""Reading .xlsx workbooks, and adding rows to them."""

"""Pages, tables and workbooks, from what a notebook recorded."""

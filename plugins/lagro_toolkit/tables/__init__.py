"""Tables as people keep them: in CSV files and Excel workbooks, with headings of their own.

    sites = Layout("sites", [Column("name", "city", kind="text"), Column("capacity")])
    table = Spreadsheet.read("sites.xlsx").table(sites)
    capacity = {row.text("name"): row.number("capacity") for row in table.rows}

What is clear is read. What is ambiguous raises an `InputError` that names the cell.
"""

from lagro_toolkit.tables._headings import Column, Layout
from lagro_toolkit.tables._spreadsheet import Spreadsheet
from lagro_toolkit.tables._table import Row, Table

__all__ = ["Column", "Layout", "Row", "Spreadsheet", "Table"]

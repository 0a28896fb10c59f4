import datetime
import struct
import tracemalloc
import zipfile

import pytest
from openpyxl import Workbook

from lagro import InputError
from lagro_toolkit.tables import Column, Layout, Spreadsheet

SITES = Layout("sites", [Column("name", kind="text"), Column("cost")])
ROWS = [["name", "cost"], ["Łódź", 9.125], [7, "1200.5"]]
SHEET = "xl/worksheets/sheet1.xml"


@pytest.fixture
def save(tmp_path):
    """Save sheets of rows, and let `edit` change the XML of the first."""
    path = tmp_path / "book.dat"

    def save(edit=None, **sheets):
        book = Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            sheet.sheet_state = "hidden" if name == "hidden" else "visible"
            for row in rows:
                sheet.append(row)
        book.save(path)
        if edit:
            with zipfile.ZipFile(path) as archive:
                parts = {name: archive.read(name) for name in archive.namelist()}
            parts[SHEET] = edit(parts.pop(SHEET))
            with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                for name, data in parts.items():
                    archive.writestr(name, data)
        return path

    return save


def read(path, **options):
    rows = Spreadsheet.read(path, **options).table(SITES).rows
    return {row.text("name"): row.has("cost") and row.number("cost") for row in rows}


def appended(rows):
    return lambda xml: xml.replace(b"</sheetData>", rows + b"</sheetData>")


def test_the_table_is_found_wherever_it_stands(save):
    offset = [["Depots"], [], *([None, *row] for row in ROWS), [], ["Draft"]]
    path = save(notes=[["About this file"]], hidden=ROWS, data=offset)
    assert read(path) == {"Łódź": 9.125, "7": 1200.5}


def test_one_of_several_sheets_is_chosen_by_name(save):
    other = [["name", "cost"], ["A", 1]]
    assert read(save(old=ROWS, Sites=other)) == {"A": 1}
    path = save(old=ROWS, new=other)
    assert read(path, sheet="NEW") == {"A": 1}
    with pytest.raises(InputError, match="sheet 'new', row 1: a second table of sites"):
        read(path)
    with pytest.raises(InputError, match="no sheet 'next', only 'old', 'new'"):
        read(path, sheet="next")


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("=1+1", "a formula with no saved value"),
        ("#DIV/0!", "not a number"),
        (datetime.date(2026, 5, 1), "'2026-05-01', which is not a number"),
        (True, "not a number"),
        ("9.000", "ambiguous"),
    ],
)
def test_a_bad_cell_is_named(save, cell, message):
    with pytest.raises(InputError, match=f"sheet 'data', cell B2: .*{message}"):
        read(save(data=[["name", "cost"], ["A", cell]]))


def test_a_formula_gives_its_saved_value(save):
    rows = (
        b'<row r="2"><c r="A2"><v>1</v></c><c r="B2"><f>2+3</f><v>5</v></c></row>'
        b'<row r="3"><c r="A3"><v>2</v></c><c r="B3" t="str"><f>""</f><v></v></c></row>'
    )
    assert read(save(appended(rows), data=ROWS[:1])) == {"1": 5, "2": False}


@pytest.mark.parametrize("size", [b"A1:XFD1048576", b"A1:A1"])
def test_the_declared_size_is_not_believed(save, size):
    assert len(read(save(lambda xml: xml.replace(b"A1:B3", size), data=ROWS))) == 2


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda xml: xml + b" " * 2_000_000, "2,000,000 bytes unpacked"),
        (appended(b"<row></row>" * 100_002), "100,000 rows"),
        (appended(b"<row>" + b"<x/>" * 300_000 + b"</row>"), "200,000 XML tags"),
        (appended(b"<row><c/><c/></row>" * 30_000), r"50,000 cells\."),
        (appended(b'<row r="999999999999"><c r="A1"><v>1</v></c></row>'), "rows in a sheet"),
        (appended(b'<row r="100009"><c r="XFD100009"><v>1</v></c></row>'), "row 100,009 is in use"),
        (appended(b'<row><c r="XFD9"/></row>' * 1000), "50,000 cells, counting"),
        (lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml, "declares XML entities"),
        (lambda xml: xml[:-99], "damaged"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_workbook_past_a_limit_is_refused(save, monkeypatch, edit, message):
    monkeypatch.setattr("lagro_toolkit.tables._workbook.MAX_BYTES", 2_000_000)
    monkeypatch.setattr("lagro_toolkit.tables._workbook.MAX_CELLS", 50_000)
    with pytest.raises(InputError, match=f"book.dat: .*{message}"):
        read(save(edit, data=ROWS))


def test_a_part_that_understates_its_size_is_not_unpacked(save):
    path = save(lambda xml: xml + b" " * 20_000_000, data=ROWS)
    data = bytearray(path.read_bytes())
    struct.pack_into("<I", data, data.rindex(b"PK\x01\x02") + 24, 500)  # the last part's size
    path.write_bytes(data)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="damaged"):
            read(path)
        assert tracemalloc.get_traced_memory()[1] < 5_000_000
    finally:
        tracemalloc.stop()


def test_other_formats_are_named(tmp_path):
    (tmp_path / "old.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(100))
    with zipfile.ZipFile(tmp_path / "open.ods", "w") as archive:
        archive.writestr("content.xml", "<a/>")
    for name, message in ("old.xls", r"an \.xls workbook"), ("open.ods", "an OpenDocument file"):
        with pytest.raises(InputError, match=f"{name}: {message}"):
            read(tmp_path / name)

"""What a file may mean in two ways is read as it is shown, with a word, or is refused."""

import zipfile
from pathlib import Path

import openpyxl
import pytest

import lagro
from lagro import InputError
from lagro_models.mps.lines import read_lines
from lagro_models.mps.lp_format import read_lp
from lagro_models.mps.mps_format import read_mps
from lagro_toolkit.spelling import near_misses
from lagro_toolkit.tables import Column, Layout, Spreadsheet

SITES = Layout("sites", [Column("name", kind="text"), Column("cost"), Column("size")])
MPS = "NAME\nROWS\n N  *OBJ*\n G  need\nCOLUMNS\n{}    x  *OBJ*  3  need  1\n{}ENDATA\n"


def table(tmp_path, edit, saved=b""):
    book = openpyxl.Workbook()
    for row in (["name", "cost", "size"], ["a", 1, 10], ["b", 2, 20], ["c", 3, 30]):
        book.active.append(row)
    edit(book.active)
    book.save(tmp_path / "draft.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "draft.xlsx") as draft,
        zipfile.ZipFile(tmp_path / "sites.xlsx", "w") as final,
    ):
        for name in draft.namelist():
            data = draft.read(name)
            for empty in (b"<v></v>", b"<v />", b"<v/>"):
                data = data.replace(b"</f>" + empty, b"</f><v>" + saved + b"</v>")
            final.writestr(name, data)
    return Spreadsheet.read(tmp_path / "sites.xlsx").table(SITES)


def test_a_merged_cell_counts_for_each_of_its_rows(tmp_path):
    read = table(tmp_path, lambda sheet: sheet.merge_cells("C3:C4"))
    assert [row.number("size") for row in read.rows] == [10, 20, 20]
    assert "C3:C4" in read.warnings[0]
    with pytest.raises(InputError, match="B2:C2 span several columns"):
        table(tmp_path, lambda sheet: sheet.merge_cells("B2:C2"))


def test_what_is_hidden_is_mentioned(tmp_path):
    def hide(sheet):
        sheet.row_dimensions[3].hidden = sheet.column_dimensions["B"].hidden = True

    rows, columns = table(tmp_path, hide).warnings
    assert (rows[-3:], columns[-7:]) == (" 3.", "'cost'.")


@pytest.mark.parametrize("cell", ["A2", "B2"])
def test_the_zero_that_a_writer_saves_for_a_formula_is_no_value(tmp_path, cell):
    row = table(tmp_path, lambda sheet: sheet.__setitem__(cell, "=B3*2"), saved=b"0").rows[0]
    with pytest.raises(InputError, match=f"cell {cell}.*no saved value"):
        row.text("name"), row.number("cost")


def test_a_flag_may_be_spelt_as_any_number():
    text = "name,open\na,1.000000000000000000e+00\nb,0E0\nc,0.99999999\nd,-1e-12\n"
    layout = Layout("plan", [Column("name", kind="text"), Column("open", kind="text")])
    rows = Spreadsheet.from_text("plan.csv", text).table(layout).rows
    assert [row.flag("open") for row in rows] == [True, False, True, False]


def test_a_last_row_with_numbers_is_no_footnote():
    text = "name,cost,size\na,1,2\nData centre: Leeds,3,4\nSource: the ledger\n"
    assert len(Spreadsheet.from_text("sites.csv", text).table(SITES).rows) == 2


@pytest.mark.parametrize("slip", ["Leeds.", "Leds", "Leesd", "Leedz", "Leeeds", "Léeds", "Lee ds"])
def test_a_slip_is_near(slip):
    assert near_misses({"Leeds": 3, "York": 1, slip: 1}) == [(slip, "Leeds")]


def test_names_of_a_series_are_not_near():
    names = "x1 x2 ship_a ship_b x_1_11 x_11_1 y[-1] y[1] nodeA nodeB nodeC s+ s- in on north south"
    assert near_misses(dict.fromkeys(names.split(), 1)) == []


@pytest.mark.parametrize(
    ("files", "said"),
    [
        (
            {"links": "from,to,cost,demand\nLeeds.,York,1,\nLeeds,York,2,1\n"},
            "'Leeds.' and 'Leeds'",
        ),
        ({"links": "from,to,cost,capcity,demand\na,b,1,5,1\n"}, "if 'capcity' holds it"),
        (
            {"links": "from,to,cost,demand\na,b,1,1\n", "more": "from,to,demnd\na,b,5\n"},
            "more.csv, line 1: the header has no column 'demand'",
        ),
    ],
)
def test_slips_in_a_network(tmp_path, files, said):
    for name, text in files.items():
        (tmp_path / f"{name}.csv").write_text(text)
    assert said in " ".join(lagro.load("network", tmp_path, budget=0).warnings)


def test_a_refusal_names_the_file_that_lacks_the_column(tmp_path):
    (tmp_path / "customers.csv").write_text("customer,demand,lat,lon\nYork,20,53.96,-1.08\n")
    (tmp_path / "warehouses.csv").write_text("warehouse,capacity,lat,lon\nLeeds,60,53.8,-1.55\n")
    with pytest.raises(InputError, match=r"warehouses.csv, line 1: .* 'fixed cost'"):
        lagro.load("facility", tmp_path)


def mps(text):
    return read_mps(Path("m.mps"), text.split("\n"))


def test_an_indented_star_may_open_any_name():
    sides = "RHS\n    *RHS*  need  5\n    * the ranges\nRANGES\n    *R*  need  2\n"
    model = mps(MPS.format("    *M  'MARKER'  'INTORG'\n", sides))
    assert (model.floors, model.caps, model.integer) == ([5], [7], [True])


def test_a_star_in_a_file_without_indents_is_refused():
    text = MPS.format("", "RHS\n*RHS* need 5\n")
    assert mps(text).floors == [0]
    with pytest.raises(InputError, match="line 8: this may be a comment or data"):
        mps("\n".join(line.strip() for line in text.split("\n")))


def test_a_column_under_bounds_alone_and_text_after_the_end():
    model = mps(MPS.format("", "BOUNDS\n UP B u 3\n FR B $v\n BV B w\n") + "IMPORTANCES\nx 2\n")
    assert list(model.columns) == ["x", "u", "$v", "w"]
    assert (model.upper[1], model.integer[3], len(model.warnings)) == (3, True, 1)


def test_names_with_spaces_in_the_fixed_format(tmp_path):
    files = {
        "m.mps": """NAME
ROWS
 N  cost
 G  need 1
COLUMNS
    make a    cost                 3   need 1               1
    buy 2     cost                10   need 1               1
RHS
              need 1               5
BOUNDS
 UP my bnd    make a               5
ENDATA
""",
        "stages": "@NUMVARS 1\n@NUMCONSTRS 1\n@VARSBEGIN\nbuy 2 0\n@VARSEND\n"
        "@CONSTRSBEGIN\nneed 1\n@CONSTRSEND\n",
        "terms": "@RHS\nneed 1 u 1\n",
        "set.lp": "Minimize\n o: 0 u\nBounds\n u <= 3\nEnd\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    model, stages, terms, region = (tmp_path / name for name in files)
    problem = lagro.load("mps", model, stages=stages, parameters=terms, uncertainty=region)
    assert lagro.solve(problem).objective == pytest.approx(3 * 5 + 10 * 3)


@pytest.mark.parametrize(
    ("text", "last", "warned"),
    [("y; + y\n y;\nEnd", " y;", 0), ("y + z,,\n y,,\nEnd,,", " y", 0), ("y\n y,\nEnd", " y", 1)],
)
def test_a_separator_that_ends_a_line(tmp_path, text, last, warned):
    (tmp_path / "m.lp").write_text(text)
    (lines,) = read_lines([tmp_path / "m.lp"], None, warnings := [])
    assert (lines[1], len(warnings)) == (last, warned)


@pytest.mark.parametrize("line", [r"+ a\b + c", r"\* note *\ + c"])
def test_an_lp_comment_that_may_be_data(line):
    (warning,) = read_lp(Path("m.lp"), ["min", "x", line, "end"]).warnings
    assert "line 3" in warning

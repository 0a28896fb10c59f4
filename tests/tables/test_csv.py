"""Headings, numbers and rows of tables in text files."""

import re

import pytest

from lagro import InputError
from lagro_toolkit.tables import Column, Layout, Spreadsheet

SITES = Layout(
    "sites",
    [
        Column("name", "id, city", kind="text"),
        Column("latitude", "lat", kind="latitude"),
        Column("demand"),
        Column("population", instead_of="demand"),
        Column("fixed cost", "cost", required=False),
    ],
)
CLEAN = (
    "name,latitude,demand,fixed_cost\nÉvora,38.5,12.5,9500\nLima,-12.25,800,1200\nSines,37,45,\n"
)
ROWS = [("Évora", 38.5, 12.5, 9500), ("Lima", -12.25, 800, 1200), ("Sines", 37, 45, None)]
SEMICOLONS = CLEAN.replace(",", ";")


def table(text):
    return Spreadsheet.from_text("t.csv", text).table(SITES)


def rows(text):
    return [
        (
            row.text("name"),
            row.number("latitude"),
            row.number("demand"),
            row.number("fixed cost") if row.has("fixed cost") else None,
        )
        for row in table(text).rows
    ]


def costs(*cells):
    """A table with decimal points in its latitudes, and these costs."""
    return "name;lat;demand;cost\n" + "".join(f"{k};1.25;1;{c}\n" for k, c in enumerate(cells))


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n"),
        "sep=;\n" + SEMICOLONS,
        'Depots, 2030\nBy name, with "demand\n\n' + CLEAN + ",,,\n",
        f"```csv\n{CLEAN}```\n",
        CLEAN.replace("É", "E\u0301"),
        CLEAN.replace("name,latitude,demand", "City,Lat (°N),Annual demand 2026"),
        CLEAN.replace("fixed_cost", '"FixedCost\n[EUR]"'),
        CLEAN.replace("45,", "45,n/a"),
        CLEAN.replace("45,", "45,€ -"),
        CLEAN.replace("45,", "45"),
        CLEAN.replace("cost\n", "cost\n,deg,t,€\n"),
        CLEAN.replace("Lima", "# the south\nname,latitude,demand,fixed_cost\nLima"),
        CLEAN + "Total,63.25,857.5,10700\n\nSource: INE, 2025\nprovisional figures are marked so\n",
        CLEAN + "\nDraft\n",
        CLEAN.replace("38.5", "38.5° N").replace("-12.25", "S 12°15'").replace("37", "37°0'0″n"),
        CLEAN.replace("9500", '"$9,500"').replace("1200", "1\u202f200 USD").replace("-", "−"),
        SEMICOLONS.replace(".", ",").replace("9500", "9.500 €"),
        CLEAN.replace("800", "８００").replace("45", "4.5e1"),
        'note,demand,cost,name,lat\n"a,\nb",12.5,9500,Évora,38.5\n,800,1200,Lima,-12.25\n,45,,Sines,37',
    ],
    ids=lambda text: "",
)
def test_a_table_however_it_is_written(text):
    assert rows(text) == ROWS
    assert not table(text).warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            costs("9.000", "9.500"),
            "line 2: the fixed cost '9.000' is ambiguous: it may be 9 or 9000",
        ),
        (costs("56.5", "1.200"), "line 3: .*'1.200' is ambiguous"),
        (costs("9.125 €"), "line 2: .* is ambiguous"),
        (costs("9 €", "$9"), r"line 3: the fixed cost is in \$ here, but in € above"),
        (costs("9k"), "line 2: the fixed cost is '9k', which is not a number"),
        (costs("10²"), "line 2: .* not a number"),
        (costs("nan"), "line 2: .* not a number"),
        (costs("1e999"), "line 2: the fixed cost is inf"),
        (costs("80,5"), "line 2: decimal marks are mixed"),
        ("name;lat;demand\nA;1;1.525", "line 2: .* is ambiguous"),
        ("name,lat,demand\nA,1,9.000", "line 2: .* is ambiguous"),
        (CLEAN.replace("-12.25", "-12.25 S"), "line 3: .* not a number"),
        (CLEAN.replace("38.5", "38.5 W"), "line 2: .* not a number"),
        (CLEAN.replace("9500", "9,500"), "line 2: the row has more cells"),
        (
            CLEAN.replace("cost", "cost,notes").replace("9500", "9,500"),
            "line 2: .*'Évora', '9,500'",
        ),
        (CLEAN.replace("45,", "1,045"), "line 4: .*'Sines', '1,045' looks like one number"),
        (CLEAN.replace("45,", "1,450,"), "line 4: .*'1,450' looks like one number"),
        (CLEAN.replace("Lima", '"Lima'), "line 3: a quote opens in this row"),
        (CLEAN + "Faro\n", "line 5: the latitude is missing"),
        (CLEAN.replace("fixed_cost", "Lat"), "line 1: two columns give the latitude"),
        ("name,lat,Demand 2025,Demand 2026\n", "line 1: two columns give the demand"),
        ("name,lat,Demand (%)\n", r"line 1: .* no column 'demand'; if 'Demand \(%\)' holds it"),
        ("name,lat,Demand growth,population\n", "line 1: either 'Demand growth' or the population"),
        (CLEAN.partition("\n")[2], "line 1: found no header"),
    ],
    ids=lambda text: text[-20:],
)
def test_what_is_unclear_is_refused_with_its_place(text, message):
    with pytest.raises(InputError, match=f"t.csv, {message}"):
        rows(text)


@pytest.mark.parametrize(
    ("text", "last_cost", "warning"),
    [
        (costs("56.5", "9.125"), 9.125, None),
        (costs("1200.000", "9.000"), 9, None),
        ("name,lat,demand,cost\nA,1.250,1.000,9.000\n", 9, None),
        ("name,lat,demand,cost,area\nA,1,9,500,160\nB,2,8,400,170\n", 400, None),
        (costs("7", "9.125"), 9.125, "line 3: the fixed cost '9.125' was read with decimals"),
        (costs("9").replace("cost", "cost (k€)"), 9, "not multiplied"),
        ("name,lat,demand,cost,fixed cost\nA,1,1,2,3\n", 3, "'fixed cost' and 'cost' may each"),
        ("name,lat,demand,cost per mile\nA,1,1,2\n", None, "if 'cost per mile' holds it"),
        (CLEAN.replace("Sines", "#Sines"), 1200, "line 4: '#Sines' starts with '#'"),
        (CLEAN.replace("Lima", "Total"), None, "line 3: the row looks like a total"),
        (CLEAN[:-3], None, "line 4: .* may be cut short"),
    ],
    ids=lambda text: str(text)[-20:],
)
def test_what_is_nearly_clear_is_read_and_a_doubt_is_told(text, last_cost, warning):
    assert rows(text)[-1][-1] == last_cost
    assert len(table(text).warnings) == bool(warning)
    assert all(re.search(warning, each) for each in table(text).warnings)


def test_notes_say_which_column_served_for_what():
    text = "City,lat,Demand 2026,population\nA,1,2,3.300.000\nTotal,,2,\n"
    assert table(text).notes == [
        "Columns of the sites: name from 'City', latitude from 'lat', demand from 'Demand 2026'. "
        "Not used: 'population'.",
        "Left out, as not data: line 3 ('Total').",
    ]


def test_known_names_are_data_whatever_they_look_like():
    layout = Layout(
        "plan", [Column("site", kind="text"), Column("open", kind="text")], frozenset({"#x", "sum"})
    )
    found = Spreadsheet.from_text("t", "site,open\n#x,YES\nsum,0\n'=1+1,\n#3,1.0\n").table(layout)
    read = {row.text("site"): row.flag("open") for row in found.rows}
    assert read == {"#x": True, "sum": False, "=1+1": False, "#3": True}


def test_a_table_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr("lagro_toolkit.tables._delimited.MAX_ROWS", 2)
    with pytest.raises(InputError, match="line 4: the table is over the limit of 2 rows"):
        table(CLEAN)

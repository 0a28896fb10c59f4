"""Samples in every form give the same values, and a bad one is refused by row and column."""

import math

import openpyxl
import pytest

from lagro import InputError
from lagro_toolkit.samples import read_samples

NOMINAL = {"need[a,1]": 10.0, "need[b,1]": 20.0, "down": 0.0}
RIGHT = [[1.5, 20, 1], [1200, 20, 0]]


def from_text(tmp_path, text):
    (tmp_path / "days.csv").write_text(text)
    return read_samples(tmp_path / "days.csv", NOMINAL)


@pytest.mark.parametrize(
    "text",
    [
        'day,"need[a,1]",down\nMon,1.5,1\nTue,1200,0\n',
        "day,need[a,1],down\nMon,1.5,1\nTue,1200,0\n",
        "Last year\n\nTag;Down;Need[a, 1] (MW)\nMon;TRUE;1,5\n\nTue;FALSE;1.200,0\n",
        ",down,need[a,1],note\n,-,MW,\nMon,1,1.5,windy\nTue,0,1.2e3,\nSource: the meter\n",
    ],
)
def test_a_file_however_it_was_written(tmp_path, text):
    samples = from_text(tmp_path, text)
    assert (samples.values.tolist(), samples.labels) == (RIGHT, ("Mon", "Tue"))


def test_a_workbook_with_weights(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About these days"])
    sheet = book.create_sheet("2025")
    for row in (["need[a,1]", "down", "probability"], [1.5, True, 0.25], [1200, 0, 0.75]):
        sheet.append(row)
    book.save(tmp_path / "days.xlsx")
    samples = read_samples(tmp_path / "days.xlsx", NOMINAL)
    assert (samples.values.tolist(), samples.weights.tolist()) == (RIGHT, [0.25, 0.75])


def test_dicts_and_columns():
    records = [{"need[a,1]": 1.5, "down": 1}, {"need[a,1]": 1200}]
    for source in (records, iter(records), {"need[a,1]": [1.5, 1200], "down": [1, 0]}):
        samples = read_samples(source, NOMINAL)
        assert (samples.values.tolist(), samples.labels) == (RIGHT, ("1", "2"))


def test_a_frame_keeps_rows_whose_index_repeats():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({"need[a,1]": [1.5, 1200], "down": [True, False]}, ["Mon", "Mon"])
    samples = read_samples(frame, NOMINAL)
    assert (samples.values.tolist(), samples.labels) == (RIGHT, ("Mon", "Mon"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("need[a,1],down\n1,0\n2\n", "line 3: the value of 'down' is missing"),
        ("need[a,1],down\n1,0\n2,often\n", "line 3: the value of 'down' is 'often'"),
        ("down\noften\n1\n", "line 2: the value of 'down' is 'often'"),
        ("down\n1\nnan\n", "line 3: the value of 'down' is 'nan'"),
        ("need[a,1],dwn\n1,0\n", "line 1: column 2: Unknown .* 'dwn'. Did you mean 'down'"),
        ("dwn\n1\n", "line 1: column 1: Unknown .* 'dwn'"),
        ("down,down\n1,0\n", "two columns give 'down'"),
        ("down\n1,0\n", "line 2: the row has more cells"),
        ("down\n", "is empty"),
        ("day;need[a,1]\nMon;1.200\n", "'1.200' is ambiguous"),
    ],
)
def test_a_bad_file(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        from_text(tmp_path, text)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ([{}, {"dwn": 1}], r"samples\[1\]: Unknown uncertain variable 'dwn'"),
        ([{}, {"down": None}], r"samples\[1\] sets 'down' to None"),
        ([{"down": math.nan}], r"samples\[0\] has no finite value for 'down'"),
        ({"down": [1, 0], "need[a,1]": [1]}, r"'need\[a,1\]' is short: it has no row 1"),
        ([{"weight": 1}, {}], r"samples\[1\] has no weight"),
        ({"down": 1}, "must be a list of dictionaries"),
    ],
)
def test_bad_records(source, message):
    with pytest.raises(InputError, match=message):
        read_samples(source, NOMINAL)

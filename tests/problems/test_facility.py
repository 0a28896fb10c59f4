import math

import pytest

import lagro
from lagro.problem import Stage
from lagro_problems import Facility

DEGREE = 3958.755866 * math.pi / 180  # miles along the equator

TABLE = """\
name,latitude,longitude,demand,fixed_cost,capacity
Évora,38.57,-7.91,1200.5,25000,3000
Beja,38.02,-7.86,800,12500.25,1500
Sines,37.96,-8.87,450,,
"""
COUNTED = """\
FacNum\t2\tCustNum\t3
1\t0\t0\t1000000\t100\t30
2\t1\t0\t2000000\t200\t25.5
3\t3\t0\t500000\t300\t0
"""


def places(problem):
    return problem.about["sites"], problem.about["customers"]


@pytest.mark.parametrize(
    ("budget", "cost"),
    [
        # Both sites open. The third customer is two degrees from site 2, and three is the penalty.
        (0, 300 + 10 * DEGREE),
        # Site 2 fails, so site 1 sends 20 units one degree, and 5 units cost three degrees.
        (1, 300 + 35 * DEGREE),
        (2, 35 * 3 * DEGREE),
        (9, 35 * 3 * DEGREE),
    ],
)
def test_three_places_on_the_equator(load, solve, budget, cost):
    result = solve(load("facility", COUNTED.replace("25.5", "40"), budget=budget))
    assert result.objective == pytest.approx(cost)


def test_the_answer_in_words(load, solve):
    result = solve(load("facility", COUNTED.replace("\t30\n", "\t12\n"), budget=1))
    assert Facility().describe(result) == [
        "Open 2 of 2 sites, at a fixed cost of 300: 1 and 2.",
        "Worst case: site 2 fails.",
        "Then 23 of 35 units of demand go unmet, at 2 and 3.",
    ]


def test_a_chosen_scenario_is_not_called_the_worst(load):
    problem, plan = load("facility", COUNTED), {"open[1]": 1, "open[2]": 1}
    result = lagro.evaluate(problem, plan, scenario={"down[1]": 1})
    assert Facility().describe(result)[1] == "Scenario: site 1 fails."


def test_a_penalty_of_ones_own(load, solve):
    assert solve(load("facility", COUNTED, budget=0, penalty=2)).objective == pytest.approx(70)


def test_variables_take_the_files_names(load):
    assert load("facility", COUNTED).names(Stage.FIRST) == ["open[1]", "open[2]"]
    assert load("facility", TABLE).names(Stage.UNCERTAIN) == ["down[Évora]", "down[Beja]"]


def test_a_place_is_no_distance_from_itself(load):
    problem = load("facility", TABLE)
    cost = dict(zip(problem.variables.names, problem.cost, strict=True))
    assert cost["flow[Évora,Évora]"] == cost["flow[Beja,Beja]"] == 0
    assert cost["flow[Évora,Beja]"] == pytest.approx(38.1, abs=0.05)


def test_a_table_is_read_as_written(load):
    sites, customers = places(load("facility", TABLE))
    assert [(s["fixed_cost"], s["capacity"]) for s in sites] == [(25000, 3000), (12500.25, 1500)]
    assert [customer["demand"] for customer in customers] == [1200.5, 800, 450]


@pytest.mark.parametrize(
    "text",
    [
        TABLE.replace(",", "\t"),
        TABLE.replace(",", " , "),
        TABLE.replace(",", ";").replace(".", ","),
        "sep=;\n" + TABLE.replace(",", ";"),
        'Depots, 2030\nBy name, with "capacity\n\n' + TABLE + ",,,,,\n",
        TABLE.replace("\n", ",,\n"),
        TABLE.replace("name,latitude,longitude", "NAME,Lat (°N),LON").replace("fixed_", "Fixed "),
        TABLE.replace("25000", '"$25,000"').replace("1200.5", '"1,200.5"'),
        TABLE.replace("25000", "25\u202f000").replace("-", "−"),
        TABLE.replace(",", ";").replace(".", ",").replace("3000", "3.000").replace("1200", "1.200"),
        "note,capacity,demand,fixed_cost,name,longitude,latitude\n"
        '"a, b\nand c",3000,1200.5,25000,Évora,-7.91,38.57\n'
        ",1500,800,12500.25,Beja,-7.86,38.02\n"
        ",0,450,99,Sines,-8.87,37.96",
    ],
)
def test_a_table_however_it_is_written(load, text):
    assert places(load("facility", text)) == places(load("facility", TABLE))


@pytest.mark.parametrize(
    "text",
    [
        COUNTED.replace("\t", "  ").upper(),
        COUNTED.replace("\t", ",").replace("CustNum,3", "CustNum,3,,"),
        COUNTED.replace("\t", ";").replace(".", ","),
        COUNTED.replace("1000000", "1,000,000").replace("\n2\t", "\n2.0\t"),
        "Three places\n" + COUNTED.replace("\n", "\t\n"),
    ],
)
def test_the_counted_format_however_it_is_written(load, text):
    assert places(load("facility", text)) == places(load("facility", COUNTED))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE.replace("38.02", "200"), "line 3: the latitude is 200"),
        (TABLE.replace("-8.87", "-181"), "line 4: the longitude is -181"),
        (TABLE.replace("1500", "-1500"), "line 3: the capacity is -1500"),
        (TABLE.replace(",1500", ","), "line 3: the capacity is missing"),
        (TABLE.replace("800", "nan"), "line 3: the demand is 'nan', which is not a number"),
        (TABLE.replace("800", "1e999"), "line 3: the demand is inf"),
        (
            TABLE.replace("Sines", "beja"),
            "line 4: duplicate place name 'beja', also on line 3",
        ),
        (TABLE.replace("Sines", ""), "line 4: the place has no name"),
        (TABLE.replace("Sines", '"Sines'), "line 4: a quote opens in this row"),
        (TABLE[:-9], "line 4: .* 'Sines' has neither a demand nor a capacity"),
        (TABLE.replace("25000", "25,000"), "line 2: the row has more cells"),
        (TABLE.replace("800", '"80,5"'), "line 3: decimal marks are mixed"),
        (TABLE.replace("capacity", "size"), "line 1: the header has no column 'capacity'"),
        (TABLE.replace("capacity", "capacity,Lat"), "line 1: two columns give the latitude"),
        (TABLE.partition("\n")[0], "line 1: .* no site"),
        (TABLE.partition("\n")[2], "line 1: found no header"),
        (
            "id;lat;lon;demand;fixed cost;capacity\nA;1;2;1.500;4;5",
            "line 2: .*'1.500' is ambiguous",
        ),
        (COUNTED.rpartition("3\t3")[0], "line 3: the file ends after 2 rows"),
        (COUNTED[:-6], "line 4: the fixed cost is missing"),
        (COUNTED.replace("\t2\tC", "\ttwo\tC"), "line 1: expected 'FacNum J CustNum I'"),
        (COUNTED.replace("\t2\tC", "\t99999999999\tC"), "line 1: .* over the limit"),
    ],
)
def test_a_bad_file_is_refused_with_its_line_and_cause(load, text, message):
    with pytest.raises(lagro.InputError, match=f"input.txt, {message}"):
        load("facility", text)


def test_the_generator_follows_its_seed():
    first, again, other = (
        places(lagro.load("facility", seed=seed, sites=5, customers=12)) for seed in (1, 1, 2)
    )
    assert first == again != other
    sites, customers = first
    assert (len(sites), len(customers)) == (5, 12)
    assert sum(site["capacity"] for site in sites) > sum(each["demand"] for each in customers)

import math

import pytest
from matplotlib.figure import Figure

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
OR_LIBRARY = " 2 2\n 25 10.\n 25 7.\n 10\n 10.0 50.0\n 20\n 80.0 40.0\n"


def places(problem):
    return problem.about["sites"], problem.about["customers"]


@pytest.mark.parametrize(
    ("budget", "cost"),
    [
        # Both sites open. The third customer is two degrees from site 2, and three is the penalty.
        (0, 300 + 10 * DEGREE),
        # Site 2 fails, so site 1 sends 20 units one degree, and 5 units cost three degrees.
        (1, 300 + 35 * DEGREE),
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
        TABLE.replace(",", ";").replace(".", ",").replace("3000", "3.000").replace("1200", "1.200"),
        TABLE.replace("name,latitude,longitude,demand", "City,Lat (°N),LON,Annual demand"),
        TABLE.replace("-7.91", "7.91° W").replace("450,,", "450,-,n/a"),
        TABLE.replace("capacity", "capacity,population").replace("demand", "Demand 2026"),
        "site,lat,lon,opening cost,capacity\n"
        "Évora,38.57,-7.91,25000,3000\nBeja,38.02,-7.86,12500.25,1500\n\n"
        "customer,lat,lon,demand\n"
        "Évora,38.57,-7.91,1200.5\nBeja,38.02,-7.86,800\nSines,37.96,-8.87,450\n",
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
        (
            TABLE.replace("Sines", "beja"),
            "line 4: duplicate place name 'beja', also on line 3",
        ),
        (TABLE.replace("Sines", ""), "line 4: the place has no name"),
        (TABLE[:-9], "line 4: .* 'Sines' has neither a demand nor a capacity"),
        (TABLE.replace("capacity", "size"), "line 1: the header has no column 'capacity'"),
        (TABLE.partition("\n")[0], "line 1: .* no site"),
        (TABLE.replace("25000", "25.000"), "line 2: the fixed cost '25.000' is ambiguous"),
        (TABLE.replace("demand", "size"), "line 1: the header has no column 'demand'"),
        (OR_LIBRARY[:-6], "line 7: the file ends before the cost from site 2 to customer 2"),
        (OR_LIBRARY + "5", "line 8: '5' follows the last of 2 customers"),
        (OR_LIBRARY.replace("25 ", "capacity "), "line 2: .* give the option `capacity`"),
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


def test_or_library_gives_the_cost_of_a_customers_whole_demand(load, solve):
    result = solve(load("facility", OR_LIBRARY, budget=0))
    assert result.objective == pytest.approx(10 + 7 + 10 + 40)
    assert Facility().draw(result, Figure())
    left_open = load("facility", OR_LIBRARY.replace("25 ", "capacity "), capacity=25)
    assert places(left_open) == places(load("facility", OR_LIBRARY))


def test_a_problem_says_what_it_read(load):
    problem = load("facility", TABLE.replace("demand", "population"), penalty=7)
    assert problem.about["read"] == [
        "2 sites with a capacity of 4,500 and fixed costs of 37,500.25 in all, and 3 customers "
        "with a demand of 0.024505. A unit of unmet demand costs 7.",
        "Columns of the sites: name, latitude, longitude, population, fixed cost from "
        "'fixed_cost', capacity.",
        "Demand is the population divided by 100,000.",
    ]


def test_an_encoding_of_ones_own(load):
    problem = load("facility", TABLE.replace("Beja", "Łódź"), "cp1250", encoding="cp1250")
    assert problem.names(Stage.FIRST) == ["open[Évora]", "open[Łódź]"]
    assert not problem.warnings

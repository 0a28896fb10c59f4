import json

import pytest

import lagro
from lagro_problems import Rostering
from lagro_problems.rostering.instance import generate

# The regular must rest in one of three shifts, best in the second. The part-timer covers it, and
# so cannot work in the shifts beside it.
SHIFTS = {
    "shift_hours": 8,
    "regular_cost": [[10, 11, 12]],
    "regular_min_shifts": [0],
    "regular_max_shifts": [3],
    "part_time_fixed_cost": [[20, 20, 20]],
    "part_time_hourly_cost": [[5, 5, 5]],
    "part_time_min_shifts": [0],
    "part_time_max_shifts": [2],
    "shortage_cost": [40, 40, 40],
    "demand": [8, 4, 8],
    "demand_deviation": [1, 3, 0.5],
}
TABLES = """\
shift,demand,surge,shortage cost,length
early,8,1,40,8
late,4,3,40
night,8,0.5,40

name,contract,min shifts,max shifts,cost,hourly cost
Bo,Part-time,0,2,20,5
Ann,regular,0,3,10,-

person,shift,cost
Ann,late,11
Ann,night,12
"""


def saved(**changes):
    """The instance with each key on a line of its own, from line 2."""
    entries = (f'"{key}": {json.dumps(value)}' for key, value in (SHIFTS | changes).items())
    return "{\n" + ",\n".join(entries) + "\n}\n"


@pytest.mark.parametrize(
    ("budget", "cost"),
    [
        (0, 10 + 12 + (20 + 4 * 5)),
        (1, 62 + 40),
        (2, 62 + 40 + 20),
        # When all shifts surge, the regular rests in the last, and the part-timer works twice.
        (4, 10 + 11 + (20 + 1 * 5) + (20 + 8 * 5) + 0.5 * 40),
    ],
)
def test_three_shifts(load, solve, budget, cost):
    assert solve(load("rostering", saved(), budget=budget)).objective == pytest.approx(cost)


def test_the_answer_in_words(load, solve):
    assert Rostering().describe(solve(load("rostering", saved(), budget=2))) == [
        "Roster 1 regular for 2 shifts in all, 0 to 1 at a time.",
        "Worst case: demand surges in shifts 1 and 3.",
        "Then part-timers work 4 hours in 1 call, and 1.5 hours of demand go unmet, "
        "in shifts 1 and 3.",
    ]


def test_no_part_timers(load, solve):
    text = saved(**{key: [] for key in SHIFTS if key.startswith("part_time")})
    assert solve(load("rostering", text, budget=1)).objective == pytest.approx(22 + 7 * 40)


def test_a_file_however_it_is_written(load, content):
    text = saved(note="week 1", shift_hours="8").upper().replace("]", ",]").replace("\n}", ",\n}")
    assert content(load("rostering", "// draft\n" + text)) == content(load("rostering", saved()))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (saved(demand=[8, -4, 8]), "line 11: demand, shift 2 is -4"),
        (saved(demand=[8, float("nan"), 8]), "line 11: demand, shift 2 is 'NaN'"),
        (saved(demand=[8, True, 8]), "line 11: demand, shift 2 is 'true'"),
        (saved(demand=[]), "line 11: demand is empty"),
        (saved(demand=8), "line 11: demand must be a list"),
        (saved(regular_cost=[[1, 2]]), "line 3: regular_cost, regular 1 has 2 entries"),
        (saved(regular_min_shifts=[4]), "line 4: regular_min_shifts of person 1 is 4, above"),
        (saved(DEMAND=[1, 2, 3]), "line 13: duplicate key 'demand'"),
        (saved().replace("shortage_cost", "shortage_costs"), "line 10: found 'shortage_costs'"),
        (saved()[:60], "line 4: .* cut short"),
        ("[1, 2]", "line 1: expected a JSON object"),
        (saved(demand=[0] * 2000, regular_min_shifts=[0] * 2000), "line 11: .* over the limit"),
    ],
    ids=lambda text: text[:30],
)
def test_a_bad_file_is_refused_with_its_line_and_cause(load, text, message):
    with pytest.raises(lagro.InputError, match=f"input.txt, {message}"):
        load("rostering", text)


def test_the_generator_follows_its_seed_and_scale():
    assert generate(3, 2) == generate(3, 2) != generate(4, 2)
    about = lagro.load("rostering", seed=3, scale=2).about
    assert about["demand"] == generate(3, 2).demand
    assert (about["regulars"], about["part_timers"], len(about["demand"])) == (24, 6, 42)
    assert set(about["demand"]) <= set(range(60, 161, 2))
    assert about["demand_deviation"] == pytest.approx([0.05 * d for d in about["demand"]])


def test_a_roster_from_tables_keeps_its_names(load, content, solve):
    problem = load("rostering", TABLES, budget=2)
    assert content(problem)[1:] == content(load("rostering", saved(), budget=2))[1:]
    result = solve(problem)
    assert Rostering().describe(result)[1] == "Worst case: demand surges in shifts early and night."
    tables = Rostering().tables(result)
    assert tables["plan"][1] == {"person": "Ann", "shift": "late", "work": 0}
    assert tables["response"] == [{"person": "Bo", "shift": "late", "hours": pytest.approx(4)}]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("late,4,3,40", "late,4,3,40,6", "line 3: all shifts must have one length"),
        ("regular,", "boss,", "line 8: the contract is 'boss'"),
        ("0,3,10,-", "4,3,10,-", "line 8: the max shifts is 3, but must be at least 4"),
        ("10,-", "10,2", "line 8: 'Ann' is a regular, and is paid by the shift"),
        ("20,5", "20", "line 7: the hourly cost is missing"),
        ("Ann,night", "Ann,late", "line 12: a second cost for this person and shift"),
        ("Ann,night", "Al,night", "line 12: unknown person 'Al'"),
    ],
)
def test_bad_tables_are_refused(load, old, new, message):
    with pytest.raises(lagro.InputError, match=f"input.txt, {message}"):
        load("rostering", TABLES.replace(old, new))

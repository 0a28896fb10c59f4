"""Reading case files."""

import pytest

import lagro
from problems.test_power_grid import CONVENTIONS, TWO_BUSES, linear


@pytest.mark.parametrize(
    "text",
    [
        CONVENTIONS.upper(),
        CONVENTIONS.replace(";\n\t", "; "),
        CONVENTIONS.replace(";\n", "\n"),
        CONVENTIONS.replace(" 0 ", ", 0, "),
        CONVENTIONS.replace(" 230 ", " ... more\n 230 "),
        CONVENTIONS.replace("\n", " % mpc.bus = [1];\n") + "%{\nmpc.gen = [];\n%}\n",
        CONVENTIONS.replace("0.2 0 0", "0.2 0 Inf"),
        CONVENTIONS.replace("-360 360", "0 0"),
        CONVENTIONS.replace(" -360 360", ""),
        CONVENTIONS.replace("= 100;", "= 200/2;").replace("90 0 4", "100 - 10 -0 sqrt(16)"),
        CONVENTIONS + "mpc.bus_name = {'50% ]...'; 'it''s'}; disp('done')\nend",
    ],
    ids=range(11),
)
def test_a_case_however_it_is_written(load, content, text):
    assert content(load("power-grid", text)) == content(load("power-grid", CONVENTIONS))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("'2'", "'1'", "line 2: only version 2"),
        ("2 1 60", "1 1 60", "line 6: duplicate bus name '1'"),
        ("2 1 60", "2 1 sixty", "line 6: in this row of mpc.bus, 'sixty' is not a number"),
        ("2 1 60", "2 1 60,5", "line 6: this row of mpc.bus has 14 values, the first 13"),
        ("1 2 0 0.1", "1 9 0 0.1", "line 13: unknown bus '9'"),
        ("0 0.1 0 80", "0 0 0 80", "line 13: BR_X is 0"),
        ("0 0.1 0 80", "0 0.1 0 -80", "line 13: RATE_A is -80"),
        ("1 50 0", "1 50 70", "line 10: PMIN is 70, above PMAX"),
        ("-360 360", "20 10", "line 13: ANGMIN is 20, above ANGMAX"),
        ("-360 360", "20 30", "line 13: no flow within RATE_A"),
        (linear(30), "2 0 0 3 -0.1 30 0", "line 17: the cost is not convex"),
        (linear(30), "2 0 0 9 30 0", "line 17: NCOST is 9"),
        (f"\t{linear(30)};\n", "", "line 16: mpc.gencost has 1 rows, but mpc.gen has 2"),
        (f"{linear(30)};\n];", "2 0", "line 17: the file ends inside the table mpc.gencost"),
        (
            "mpc.gencost",
            "mpc.dcline = [1 2 1];\nmpc.gencost",
            "line 15: a row of mpc.dcline needs 17 values",
        ),
    ],
)
def test_a_bad_file_is_refused_with_its_line_and_cause(load, old, new, message):
    with pytest.raises(lagro.InputError, match=f"input.txt, {message}"):
        load("power-grid", TWO_BUSES.replace(old, new))


@pytest.mark.parametrize(
    ("code", "load_at_bus_2"),
    [
        ("mpc.bus(:, 3:4) = mpc.bus(:, 3:4) / 1e3;", 0.06),
        ("PD = 3; mpc.bus(:, PD) = 2 * mpc.bus(:, PD);", 120),
        ("define_constants, pf = 0.5; mpc.bus(end, [PD QD]) = [pf*PF -1];", 7),
        ("[~, ~, ~, ~, ~, ~, ...\n P] = idx_bus; mpc.bus(2, P) = -2^2 + 2^-1*mpc.baseMVA;", 46),
        ("mpc.bus(:, 3) = 120./(mpc.bus(:, 1) + 1) .* cos(acos(0.5));", 20),
        ("x = 0;\nif x\n for i = 1:2, y = f(i); end\nelse\n mpc.bus(2, 3) = 9;\nend", 9),
        ("if 1, mpc.bus(2, 3) = 8; else, mpc.bus(2, 3) = 9; end", 8),
        ("mpc.bus = [mpc.bus(1, :)\n 2 1 5 mpc.bus(2, 4:end)];", 5),
        ("name = '%'; mpc.bus(2, 3) = 4; return\nmpc.bus(2, 3) = 9;", 4),
    ],
)
def test_arithmetic_is_applied_wherever_it_stands(load, code, load_at_bus_2):
    problem = load("power-grid", TWO_BUSES.rstrip() + code)
    assert problem.about["buses"][1]["load"] == pytest.approx(load_at_bus_2)
    assert "arithmetic was applied" in problem.about["read"][1]


@pytest.mark.parametrize(
    "code",
    [
        "mpc = scale_load(2, mpc);",
        "for i = 1:2, mpc.bus(i, 3) = 2 * mpc.bus(i, 3); end",
        "x = 1; eval('mpc.bus(2, 3) = 0');",
        "mpc.note = evalc('mpc.bus(2, 3) = 0');",
        "double_the_load",
        "mpc.('bus')(2, 3) = 0;",
        "mpc.bus(:, 3) *= 2;",
        "mpc.bus(mpc.bus(:, 3) > 0, 3) = 1;",
        "mpc.bus(:, 3) = mpc.bus(:, 3) * mpc.bus(:, 3);",
        "mpc.bus(:, 3) = mpc.bus(:, 3)';",
        "mpc.bus(3, 3) = 1;",
        "mpc.gen(2, :) = [];",
        "if 0, elseif 1, mpc.bus(2, 3) = 9; end",
        "x = 1:1e12;",
        "x = " + "(" * 2000 + "1" + ")" * 2000,
    ],
    ids=lambda code: code[:30],
)
def test_other_code_is_refused_wherever_it_stands(load, code):
    with pytest.raises(
        lagro.InputError, match=r"input\.txt, line 18: cannot apply the MATLAB code"
    ):
        load("power-grid", TWO_BUSES.rstrip() + code)

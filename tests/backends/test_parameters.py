"""Each solver's own parameters, as options of its backend."""

import pytest

import lagro
from lagro import InputError, Pipeline
from lagro.clock import Clock
from lagro.program import Request
from lagro.testing.backend_programs import market_split
from lagro_backends import Auto, Gurobi, Highs, Pyomo, Scip


@pytest.mark.parametrize(
    ("kind", "option", "text"),
    [
        (Highs, "parameters", "mip_lp_age_limit=0,mip_pool_soft_limit=1,mip_heuristic_effort=0"),
        (Pyomo, "parameters", "mip_lp_age_limit=0,mip_pool_soft_limit=1,mip_allow_restart=false"),
        (Auto, "highs_parameters", "mip_lp_age_limit=0,mip_pool_soft_limit=1"),
        (Scip, "parameters", "separating/maxroundsroot=0"),
        (Gurobi, "parameters", "cuts=0,Heuristics=0"),
    ],
)
def test_a_parameter_reaches_the_solver(require, monkeypatch, kind, option, text):
    monkeypatch.setattr(Gurobi, "unlimited", lambda _: False)
    usual, tuned = (
        require(backend).load(market_split(), Clock(), 1).solve(Request(node_limit=50)).iterations
        for backend in (kind(), kind(**{option: text}))
    )
    assert usual != tuned


@pytest.mark.parametrize(
    ("backend", "parameters", "message"),
    [
        ("highs", {"mip_rel_gap": 0.1}, "'mip_rel_gap' is refused"),
        ("highs", {"mip_feasibility_tolerance": 1e-3}, "is refused"),
        ("highs", {"solve_relaxation": True}, "is refused"),
        ("highs", {"solver": "pdlp"}, "is refused"),
        ("highs", {"output_flag": False}, "is refused"),
        ("highs", {"presolv": "off"}, "Did you mean 'presolve'"),
        ("highs", {"mip_heuristic_effort": 7}, "cannot be 7"),
        ("highs", "presolve", "NAME=VALUE"),
        ("highs", {"presolve": None}, "NAME=VALUE"),
        ("pyomo", {"mip_abs_gap": 1}, "is refused"),
        ("scip", {"numerics/feastol": 1e-3}, "is refused"),
        ("scip", {"limits/gap": 0.1}, "is refused"),
        ("scip", {"misc/allowstrongdualreds": True}, "is refused"),
        ("scip", {"propagating/obbt/dualfeastol": 0.1}, "is refused"),
        ("scip", {"separating/maxrounds": 0.5}, "cannot be 0.5"),
        ("scip", {"conflict/enable": "no"}, "cannot be 'no'"),
        ("gurobi", {"intfeastol": 0.1}, "is refused"),
        ("gurobi", {"MIPFocus": 9}, "cannot be 9"),
        ("gurobi", {"WLSSecret": "s3cr3t"}, r"is refused(?!.*s3cr3t).*Gurobi\(params="),
    ],
)
def test_what_could_weaken_a_proof_or_is_mistyped_is_refused(
    require, capfd, backend, parameters, message
):
    require(backend)
    with pytest.raises(InputError, match=message):
        lagro.solve(
            lagro.load("mps"), backend=backend, options={backend: {"parameters": parameters}}
        )
    assert capfd.readouterr().out == ""


def test_a_solver_that_lagro_does_not_know_takes_none():
    with pytest.raises(InputError, match="cannot tell which parameters of 'glpk'"):
        Pyomo(solver="glpk", parameters={"cuts": 1})


def test_a_result_records_them_and_can_be_repeated(tmp_path):
    parameters = {"presolve": "off", "mip_allow_restart": False}
    problem = lagro.load("mps")
    lagro.solve(problem, backend=Auto(highs_parameters=parameters)).pipeline.save(
        tmp_path / "p.toml"
    )
    again = lagro.solve(problem, Pipeline.load(tmp_path / "p.toml"))
    assert again.objective == pytest.approx(75)
    assert again.pipeline.options["auto"] == {"highs_parameters": parameters}

"""Gurobi's environments and credentials. A mock keeps every parameter from Gurobi itself."""

import pickle
import threading

import pytest

import lagro
from lagro import InputError, SolverError
from lagro.clock import Clock
from lagro.program import Request
from lagro.testing.backend_programs import knapsack, optimum
from lagro_backends import Auto, Gurobi
from lagro_backends.gurobi.environments import Environments

gp = pytest.importorskip("gurobipy")

SECRET = "s3cr3t-key"


@pytest.fixture
def events(monkeypatch, require):
    """What happens to each environment. A `refusal` in the log makes the next start fail."""
    require("gurobi")
    log, made = [], set()

    class Mock(gp.Env):
        def setParam(self, name, value):
            if name == "OutputFlag":
                super().setParam(name, value)
            else:
                log.append((name, value))

        def start(self):
            made.add(id(self))
            if "refusal" in log:
                raise gp.GurobiError(gp.GRB.Error.NO_LICENSE, f"The key {SECRET} has expired")
            log.append("start")
            return super().start()

        def dispose(self):
            if id(self) in made:  # gurobipy 13 calls this again when the object is collected
                made.remove(id(self))
                log.append("dispose")
            super().dispose()

    monkeypatch.setattr(gp, "Env", Mock)
    return log


def test_a_solve_gives_back_what_it_started_and_records_no_credential(events, tmp_path, capfd):
    backend = Gurobi(params={"WLSSecret": SECRET})
    result = lagro.solve(lagro.load("mps"), backend=backend, output=tmp_path / "result.json")
    assert result.objective == pytest.approx(75)
    assert events == [("WLSSecret", SECRET), "start", "dispose"] * 2  # the licence, then the solve
    for chosen in (backend, Auto(gurobi=backend)):
        pipeline = lagro.Pipeline(backend=chosen)
        pipeline.save(tmp_path / f"{chosen.name}.toml")
        assert SECRET not in f"{chosen} {pipeline!r} {pipeline.to_dict()} {result!r}"
    written = [path.read_text() for path in tmp_path.iterdir()]
    assert len(written) == 3
    assert SECRET not in "".join([*written, *capfd.readouterr()])


def test_a_users_environment_is_used_and_left_as_it_was(events, capfd):
    env, clock = gp.Env(empty=True).start(), Clock()
    capfd.readouterr()
    backend = Gurobi(env=env)
    solution = backend.load(knapsack(0), clock, 1).solve(Request())
    backend.release(clock)
    assert solution.value == pytest.approx(optimum(knapsack(0)))
    assert (events, env.getParam("OutputFlag"), capfd.readouterr().out) == (["start"], 1, "")
    env.dispose()


def test_a_refused_licence_is_named_without_its_key(events):
    events.append("refusal")
    backend = Gurobi(params={"WLSSecret": SECRET})
    for chosen in (backend, Auto(gurobi=backend)):
        with pytest.raises(SolverError, match=r"no licence \(The key <WLSSecret> has expired\)"):
            lagro.solve(lagro.load("mps"), backend=chosen)
    assert events[-1] == "dispose"


def test_auto_goes_on_when_a_token_is_refused_midway(events, monkeypatch):
    monkeypatch.setattr(Gurobi, "unlimited", lambda _: True)
    events.append("refusal")
    model = Auto().load(knapsack(0), Clock(), 1)
    assert model.solve(Request()).value == pytest.approx(optimum(knapsack(0)))
    assert model.solver_name == "highs"


def test_credentials_are_no_option_and_wrong_arguments_are_not_quoted():
    attempts = [
        lambda: lagro.solve(lagro.load("mps"), options={"gurobi": {"params": {"key": SECRET}}}),
        lambda: Gurobi(env={"key": SECRET}),
        lambda: Gurobi(params=SECRET),
        lambda: Auto(gurobi={"key": SECRET}),
    ]
    for attempt in attempts:
        with pytest.raises(InputError) as caught:
            attempt()
        assert SECRET not in str(caught.value)


def test_the_backends_travel_to_another_process():
    assert pickle.loads(pickle.dumps([Auto(), Gurobi()])) == [Auto(), Gurobi()]


def test_a_refused_licence_is_asked_for_again(events):
    events.append("refusal")
    backend = Gurobi(params={})
    assert "no licence" in backend.unavailable()
    events.remove("refusal")
    assert lagro.solve(lagro.load("mps"), backend=backend).status == "optimal"


def test_a_silent_licence_server_holds_up_no_solve(events, monkeypatch):
    answer = threading.Event()
    monkeypatch.setattr(gp.Env, "start", lambda env: answer.wait())
    monkeypatch.setattr(Environments, "_licence", lambda _: answer.wait() and None)
    silent, problem = Gurobi(params={}), lagro.load("mps")
    try:
        assert lagro.solve(problem, backend=silent, time_limit=0.1).status == "time_limit"
        assert lagro.solve(problem, backend=Auto(gurobi=silent), time_limit=9).status == "optimal"
    finally:
        answer.set()


@pytest.mark.parametrize(
    "rule",
    [
        {"BestBdStop": -1e3},
        {"SolutionLimit": 1},
        {"WorkLimit": 0},
        {"Cutoff": -1e3, "IterationLimit": 0},
    ],
)
def test_the_stopping_rules_of_an_environment_are_not_inherited(require, rule):
    require("gurobi")
    with gp.Env(params={"OutputFlag": 0, **rule}) as env:
        result = lagro.solve(lagro.load("mps"), backend=Gurobi(env=env))
        assert all(env.getParam(name) == value for name, value in rule.items())
    assert (result.status, result.objective) == ("optimal", pytest.approx(75))

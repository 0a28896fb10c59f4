"""The backends that users name: each says what it offers, and which engines it starts."""

import functools
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from importlib import import_module
from typing import Any

from attrs import field, frozen, validators

from lagro.backend import Backend, Model
from lagro.clock import Clock
from lagro.errors import InputError, SolverError
from lagro.program import Feature, Program, Purpose
from lagro_backends.cutting_loop import CuttingLoop
from lagro_backends.engine import Engine, Setup
from lagro_backends.gurobi.environments import DEFAULT, Environments
from lagro_backends.live import LiveModel, Starter


class _BuiltIn(Backend):
    @property
    def purposes(self) -> frozenset[Purpose]:
        return frozenset(Purpose)


class _Solver(_BuiltIn):
    """A backend on one solver."""

    @abstractmethod
    def start(self, setup: Setup) -> Engine: ...

    def load(self, program: Program, clock: Clock, threads: int) -> Model:
        if reason := self.unavailable():
            raise SolverError(f"The backend {self.name!r} is unavailable: {reason}")
        return LiveModel(program, clock, threads, self._starters)

    def _starters(self, setup: Setup) -> Iterator[Starter]:
        if missing := setup.needs - self.features:
            raise SolverError(f"The backend {self.name!r} has no {' or '.join(sorted(missing))}.")
        yield self.start


@frozen
class Highs(_Solver):
    """HiGHS: fast warm-started LPs, and MILPs."""

    name = "highs"

    @property
    def concurrent(self) -> bool:
        return True

    def unavailable(self) -> str | None:
        return _missing("highspy")

    def start(self, setup: Setup) -> Engine:
        from lagro_backends.highs.engine import HighsEngine

        return HighsEngine(setup)


@frozen
class Scip(_Solver):
    """SCIP: MILPs with indicators and lazy cuts, and LPs on SoPlex."""

    name = "scip"

    @property
    def concurrent(self) -> bool:
        return True

    @property
    def features(self) -> frozenset[Feature]:
        return frozenset({Feature.INDICATORS, Feature.LAZY_CUTS})

    def unavailable(self) -> str | None:
        return _missing("pyscipopt")

    def start(self, setup: Setup) -> Engine:
        from lagro_backends.scip.engine import ScipEngine
        from lagro_backends.scip.soplex import SoplexEngine

        return SoplexEngine(setup) if setup.linear else ScipEngine(setup)


@frozen(init=False)
class Gurobi(_Solver):
    """Gurobi: LPs, and MILPs with indicators and lazy cuts. Needs a licence.

    The arguments may hold credentials, so they are not options: no result, pipeline or journal
    records them.

    Args:
        env: A started `gurobipy.Env`, which lagro uses and neither changes nor disposes of.
        params: Parameters for the environment that lagro starts for a solve and then disposes of,
            as in `gurobipy.Env(params=...)`.
    """

    name = "gurobi"
    _environments: Environments = field(init=False, repr=False)

    def __init__(self, *, env: Any = None, params: Mapping[str, Any] | None = None) -> None:
        given = env is not None or params is not None
        object.__setattr__(self, "_environments", Environments(env, params) if given else DEFAULT)

    @property
    def features(self) -> frozenset[Feature]:
        return frozenset({Feature.INDICATORS, Feature.LAZY_CUTS})

    @property
    def concurrent(self) -> bool:
        return not self._environments.given

    def unavailable(self) -> str | None:
        return _missing("gurobipy") or self._environments.licence.refusal

    def unlimited(self) -> bool:
        """Whether it is installed, with a licence for programs of any size."""
        return not self.unavailable() and self._environments.licence.unlimited

    def start(self, setup: Setup) -> Engine:
        from lagro_backends.gurobi.engine import GurobiEngine

        return GurobiEngine(setup, self._environments)

    def release(self, clock: Clock) -> None:
        self._environments.release(clock)


@frozen
class Pyomo(_Solver):
    """Any LP and MILP solver that Pyomo drives.

    Attributes:
        solver: Pyomo's name for the solver, such as highs, cbc, glpk or cplex.
    """

    name = "pyomo"
    solver: str = field(default="highs", validator=validators.instance_of(str))

    def unavailable(self) -> str | None:
        if reason := _missing("pyomo"):
            return reason
        from lagro_backends.pyomo.connections import refusal

        return refusal(self.solver)

    def start(self, setup: Setup) -> Engine:
        from lagro_backends.pyomo.engine import PyomoEngine

        return PyomoEngine(setup, self.solver)


_GUROBI, _HIGHS, _SCIP = Gurobi(), Highs(), Scip()


@frozen(init=False)
class Auto(_BuiltIn):
    """The best installed solver for each program, and the next best if it fails.

    Args:
        gurobi: The way to reach Gurobi, if that is not the machine's own licence.
    """

    name = "auto"
    _gurobi: Gurobi = field(init=False, repr=False)

    def __init__(self, *, gurobi: Gurobi = _GUROBI) -> None:
        if not isinstance(gurobi, Gurobi):
            raise InputError("`gurobi` must be a lagro_backends.Gurobi, such as Gurobi(env=env).")
        object.__setattr__(self, "_gurobi", gurobi)

    @property
    def features(self) -> frozenset[Feature]:
        usable = (solver for solver in (_SCIP, self._gurobi) if not solver.unavailable())
        return next(usable, _HIGHS).features

    @property
    def concurrent(self) -> bool:
        return True  # models that share an environment of Gurobi's wait for each other

    def unavailable(self) -> str | None:
        if self._gurobi != _GUROBI:  # the user counts on this one
            return self._gurobi.unavailable()
        if all(solver.unavailable() for solver in (_HIGHS, _SCIP, _GUROBI)):
            return "no solver is installed (pip install highspy pyscipopt)"
        return None

    def load(self, program: Program, clock: Clock, threads: int) -> Model:
        return LiveModel(program, clock, threads, self._starters)

    def release(self, clock: Clock) -> None:
        self._gurobi.release(clock)

    def _starters(self, setup: Setup) -> Iterator[Starter]:
        """Lazily, so that a solver is imported only once it is needed."""
        able = (solver for solver in self._ranking(setup) if setup.needs <= solver.features)
        usable = (solver.start for solver in able if not solver.unavailable())
        if (first := next(usable, None)) is None:
            needs = " and ".join(sorted(setup.needs)) or "LPs"
            raise SolverError(f"No installed solver has {needs} (pip install pyscipopt).")
        yield first
        if self._gurobi.unlimited():
            yield from usable
        if setup.needs == {Feature.LAZY_CUTS} and not _HIGHS.unavailable():
            yield _loop_on_highs
        yield from usable

    def _ranking(self, setup: Setup) -> tuple[_Solver, ...]:
        """A size-limited Gurobi comes last, so that installing it changes no result or timing."""
        if setup.linear:
            return _HIGHS, _SCIP, self._gurobi
        # SCIP's nodes are cheaper, and a MILP with a weak relaxation is all nodes.
        free = (_SCIP, _HIGHS) if setup.purpose is Purpose.ORACLE else (_HIGHS, _SCIP)
        return (self._gurobi, *free) if self._gurobi.unlimited() else (*free, self._gurobi)


def _loop_on_highs(setup: Setup) -> Engine:
    return CuttingLoop(setup, _HIGHS.start, _HIGHS.name)


@functools.cache
def _missing(package: str) -> str | None:
    """Why a package cannot be imported, or None."""
    try:
        import_module(package)
    except ModuleNotFoundError:
        return f"not installed (pip install {package})"
    except (ImportError, OSError) as error:
        return f"{package} failed to import ({error})"
    return None

"""The backends that users name: each says what it offers, and which engines it starts."""

import functools
import os
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

from attrs import evolve, field, frozen, validators

from lagro.backend import Backend, Model
from lagro.clock import Clock
from lagro.errors import InputError, SolverError
from lagro.program import Feature, Program, Purpose
from lagro_backends.cutting_loop import CuttingLoop
from lagro_backends.engine import Engine, Setup
from lagro_backends.gurobi.environments import DEFAULT, Environments
from lagro_backends.live import LiveModel, Starter
from lagro_backends.parameters import Parameters, check, table
from lagro_backends.pyomo.options import family

_PROMPT = 0.5  # seconds, in which a licence that is a file has long been read
_PATIENCE, _PATIENCE_SHARE = (
    5.0,
    0.1,
)  # `auto` waits so long for a server, or this share of its time


def _help(solver: str) -> dict[str, str]:
    return {"help": f"{solver}'s own parameters, as NAME=VALUE,NAME=VALUE."}


def _folder(path: str | os.PathLike[str] | None) -> Path | None:
    return None if path is None else Path(path)


@frozen
class _BuiltIn(Backend):
    write_to: Path | None = field(
        default=None,
        converter=_folder,
        kw_only=True,
        metadata={"help": "A folder that gets an MPS file of each program that is solved."},
    )

    @property
    def purposes(self) -> frozenset[Purpose]:
        return frozenset(Purpose)


@frozen(kw_only=True)
class _Solver(_BuiltIn):
    """A backend on one solver."""

    parameters: str | Parameters = field(
        factory=dict, converter=table, hash=False, metadata=_help("The solver")
    )

    def __attrs_post_init__(self) -> None:
        check(self._family, table(self.parameters))

    @property
    def _family(self) -> str:
        return self.name

    @abstractmethod
    def _engine(self, setup: Setup) -> Engine: ...

    def start(self, setup: Setup) -> Engine:
        own = self.parameters and not setup.careful
        return self._engine(evolve(setup, parameters=table(self.parameters)) if own else setup)

    def load(self, program: Program, clock: Clock, threads: int) -> Model:
        if reason := self.unavailable():
            raise SolverError(f"The backend {self.name!r} is unavailable: {reason}")
        return LiveModel(program, clock, threads, self._starters, self.write_to)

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

    def warnings(self) -> list[str]:
        if self.unavailable():
            return []
        from lagro_backends.highs.callbacks import version_warnings

        return version_warnings()

    def _engine(self, setup: Setup) -> Engine:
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

    def _engine(self, setup: Setup) -> Engine:
        from lagro_backends.scip.engine import ScipEngine
        from lagro_backends.scip.soplex import SoplexEngine

        return SoplexEngine(setup) if setup.linear else ScipEngine(setup)


@frozen(init=False)
class Gurobi(_Solver):
    """Gurobi: LPs, and MILPs with indicators and lazy cuts. Needs a licence.

    `env` and `params` may hold credentials, so they are not options: no result, pipeline or journal
    records them.

    Args:
        env: A started `gurobipy.Env`, which lagro uses and neither changes nor disposes of.
        params: Parameters for the environment that lagro starts for a solve and then disposes of,
            as in `gurobipy.Env(params=...)`.
    """

    name = "gurobi"
    _environments: Environments = field(init=False, repr=False)

    def __init__(
        self, *, env: Any = None, params: Mapping[str, Any] | None = None, **options: Any
    ) -> None:
        self.__attrs_init__(**options)
        given = env is not None or params is not None
        object.__setattr__(self, "_environments", Environments(env, params) if given else DEFAULT)

    @property
    def features(self) -> frozenset[Feature]:
        return frozenset({Feature.INDICATORS, Feature.LAZY_CUTS})

    @property
    def concurrent(self) -> bool:
        return not self._environments.given

    def unavailable(self) -> str | None:
        self._environments.forget_refusal()
        return _missing("gurobipy") or self._environments.licence(_PROMPT).refusal

    def unlimited(self) -> bool:
        """Whether it is installed, with a licence for programs of any size."""
        return not _missing("gurobipy") and self._environments.licence(_PROMPT).unlimited

    def _await_licence(self, clock: Clock) -> None:
        if not _missing("gurobipy"):
            self._environments.licence(min(_PATIENCE, _PATIENCE_SHARE * clock.remaining), clock)

    def _engine(self, setup: Setup) -> Engine:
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

    @property
    def _family(self) -> str:
        return family(self.solver)

    def warnings(self) -> list[str]:
        return Highs().warnings() if self.solver == "highs" else []

    def unavailable(self) -> str | None:
        if reason := _missing("pyomo"):
            return reason
        from lagro_backends.pyomo.connections import refusal

        return refusal(self.solver)

    def _engine(self, setup: Setup) -> Engine:
        from lagro_backends.pyomo.engine import PyomoEngine

        return PyomoEngine(setup, self.solver)


_GUROBI = Gurobi()


@frozen(init=False)
class Auto(_BuiltIn):
    """The best installed solver for each program, and the next best if it fails.

    Args:
        gurobi: The way to reach Gurobi, if that is not the machine's own licence.
    """

    name = "auto"
    highs_parameters: str | Parameters = field(
        factory=dict, converter=table, hash=False, metadata=_help("HiGHS")
    )
    scip_parameters: str | Parameters = field(
        factory=dict, converter=table, hash=False, metadata=_help("SCIP")
    )
    gurobi_parameters: str | Parameters = field(
        factory=dict, converter=table, hash=False, metadata=_help("Gurobi")
    )
    _highs: Highs = field(init=False, repr=False)
    _scip: Scip = field(init=False, repr=False)
    _gurobi: Gurobi = field(init=False, repr=False)

    def __init__(self, *, gurobi: Gurobi = _GUROBI, **options: Any) -> None:
        if not isinstance(gurobi, Gurobi):
            raise InputError("`gurobi` must be a lagro_backends.Gurobi, such as Gurobi(env=env).")
        self.__attrs_init__(**{"gurobi_parameters": gurobi.parameters, **options})
        tuned = Gurobi(parameters=self.gurobi_parameters)
        object.__setattr__(tuned, "_environments", gurobi._environments)
        object.__setattr__(self, "_gurobi", tuned)
        object.__setattr__(self, "_highs", Highs(parameters=self.highs_parameters))
        object.__setattr__(self, "_scip", Scip(parameters=self.scip_parameters))

    @property
    def features(self) -> frozenset[Feature]:
        usable = (solver for solver in (self._scip, self._gurobi) if not solver.unavailable())
        return next(usable, self._highs).features

    @property
    def concurrent(self) -> bool:
        return True  # models that share an environment of Gurobi's wait for each other

    def unavailable(self) -> str | None:
        if self._gurobi._environments is not DEFAULT:  # a licence that the user gave must work
            return self._gurobi.unavailable()
        if all(solver.unavailable() for solver in (self._highs, self._scip, self._gurobi)):
            return "no solver is installed (pip install highspy pyscipopt)"
        return None

    def warnings(self) -> list[str]:
        return self._highs.warnings()

    def load(self, program: Program, clock: Clock, threads: int) -> Model:
        return LiveModel(program, clock, threads, self._starters, self.write_to)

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
        if setup.needs == {Feature.LAZY_CUTS} and not self._highs.unavailable():
            if self._gurobi.unlimited():
                yield from usable
            yield self._loop_on_highs
        yield from usable

    def _ranking(self, setup: Setup) -> tuple[_Solver, ...]:
        """A size-limited Gurobi comes last, so that installing it changes no result or timing."""
        highs, scip, gurobi = self._highs, self._scip, self._gurobi
        if setup.linear:
            return highs, scip, gurobi
        # SCIP's nodes are cheaper, and a MILP with a weak relaxation is all nodes.
        free = (scip, highs) if setup.purpose is Purpose.ORACLE else (highs, scip)
        gurobi._await_licence(setup.clock)
        return (gurobi, *free) if gurobi.unlimited() else (*free, gurobi)

    def _loop_on_highs(self, setup: Setup) -> Engine:
        return CuttingLoop(setup, self._highs.start, self._highs.name)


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

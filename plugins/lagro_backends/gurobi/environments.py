"""Gurobi's environments. A started one may hold a licence token or a machine in the cloud."""

import sys
import threading
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any

from attrs import frozen

from lagro.clock import Clock
from lagro.errors import InputError
from lagro_backends.engine import Doubt
from lagro_backends.monitor import POLL, Monitor

SIZE_LIMIT = 2000
"""The columns, and the rows, that the licence bundled with gurobipy allows."""

# A user's environment, or a file gurobi.env, may hold these. Each would end a solve early, or
# leave it without a bound or duals.
_STOPPING_RULES = (
    *("Cutoff", "BestBdStop", "BestObjStop", "SolutionLimit", "NodeLimit", "TimeLimit"),
    *("IterationLimit", "BarIterLimit", "WorkLimit", "PoolSearchMode", "SolutionTarget"),
    *("Crossover", "ImproveStartGap", "ImproveStartNodes", "ImproveStartTime", "UpdateMode"),
)


@frozen
class Licence:
    """`refusal` says why Gurobi does not start, if it does not."""

    refusal: str | None = None
    unlimited: bool = False


class _TooLarge(Doubt):
    """A program is too large for the licence."""


class Environment:
    """A Gurobi environment, which serves one thread at a time: the one that holds `lock`."""

    def __init__(self, env: Any) -> None:
        self.env, self.lock = env, threading.Lock()

    @contextmanager
    def lent(self) -> Iterator[None]:
        """Let other models use it while this one waits in a callback."""
        self.lock.release()
        try:
            yield
        finally:
            self.lock.acquire()


class _Held:
    """What one solve has started in Gurobi."""

    def __init__(self) -> None:
        self.environments: list[Environment] = []
        self.models: weakref.WeakSet[Any] = weakref.WeakSet()

    def dispose(self) -> None:
        """Gurobi gives a token back only once the models of its environment are gone too."""
        for item in (*self.models, *(own.env for own in self.environments)):
            item.dispose()
        self.models.clear()
        self.environments.clear()


class _Enquiry:
    """Learns the licence in a thread, since a licence server may take minutes to answer."""

    def __init__(self, ask: Callable[[], Licence]) -> None:
        self.answer: Licence | None = None
        self._age = Clock()
        self._thread = threading.Thread(
            target=lambda: setattr(self, "answer", ask()), name="lagro licence", daemon=True
        )
        self._thread.start()

    def wait(self, seconds: float, clock: Clock) -> None:
        """Wait for the answer, until at most `seconds` after the enquiry began."""
        while self._thread.is_alive() and self._age.elapsed < seconds and not clock.expired:
            self._thread.join(POLL)


class Environments:
    """Makes models in the user's environment, or in one of lagro's own that lasts for a solve.

    A solve is known by its clock.
    """

    def __init__(self, env: Any = None, params: Mapping[str, Any] | None = None) -> None:
        if env is not None and params is not None:
            raise InputError("Give Gurobi either `env` or `params`, not both.")
        if env is not None and not isinstance(env, getattr(sys.modules.get("gurobipy"), "Env", ())):
            raise InputError(f"`env` must be a gurobipy.Env, not a {type(env).__name__}.")
        if not isinstance(params, Mapping | None):
            raise InputError(f"`params` must be a dictionary, not a {type(params).__name__}.")
        self._env, self._params = env, dict(params or {})
        self._given = None if env is None else Environment(env)
        self._enquiry: _Enquiry | None = None
        self._held: weakref.WeakKeyDictionary[Clock, _Held] = weakref.WeakKeyDictionary()

    def __reduce__(self) -> str | tuple[Any, ...]:
        """Another process starts environments of its own."""
        return "DEFAULT" if self is DEFAULT else (Environments, (self._env, self._params))

    @property
    def given(self) -> bool:
        """Whether all models share the user's environment."""
        return self._given is not None

    def model(self, clock: Clock) -> tuple[Any, Environment]:
        """An empty model that prints nothing, and its environment."""
        held = self._held.setdefault(clock, _Held())
        environment = self._given or self._idle(held, clock)
        with environment.lock:
            model = _quiet_model(environment.env)
        held.models.add(model)
        return model, environment

    def _idle(self, held: _Held, clock: Clock) -> Environment:
        """Each may cost a token, so another starts only while all are solving."""
        for environment in held.environments:
            if not environment.lock.locked():
                return environment
        try:
            with self.errors():
                held.environments.append(Environment(Monitor(clock).detached(self._started)))
        except Doubt:
            if not held.environments:
                raise
        return held.environments[-1]

    def release(self, clock: Clock) -> None:
        self.forget_refusal()
        if held := self._held.pop(clock, None):
            held.dispose()

    def _started(self) -> Any:
        import gurobipy

        env = gurobipy.Env(empty=True)
        try:
            env.setParam("OutputFlag", 0)  # or Gurobi prints each parameter, and a banner
            for name, value in self._params.items():
                if str(name).lower() != "outputflag":
                    env.setParam(name, value)
            env.start()
        except (TypeError, ValueError) as error:
            env.dispose()
            raise gurobipy.GurobiError(gurobipy.GRB.Error.INVALID_ARGUMENT, str(error)) from None
        except BaseException:
            env.dispose()
            raise
        return env

    def licence(self, seconds: float, clock: Clock | None = None) -> Licence:
        """The licence, waiting until `seconds` after it was asked for. Unknown is size-limited."""
        enquiry = self._enquiry = self._enquiry or _Enquiry(self._licence)
        enquiry.wait(seconds, clock or Clock())
        return enquiry.answer or Licence()

    def forget_refusal(self) -> None:
        """A token may have come free, or the user may have mended the licence."""
        enquiry = self._enquiry
        if enquiry and enquiry.answer and enquiry.answer.refusal:
            self._enquiry = None

    def _licence(self) -> Licence:
        """Gurobi has no query for the size limit, so try a program just beyond it."""
        try:
            with self.errors("no licence ({})"), ExitStack() as stack:
                environment = self._given or Environment(self._started())
                if not self.given:
                    stack.callback(environment.env.dispose)
                with environment.lock, _quiet_model(environment.env) as model:
                    model.addVars(SIZE_LIMIT + 1)
                    model.optimize()
        except _TooLarge:
            return Licence()
        except Doubt as error:
            return Licence(refusal=str(error))
        return Licence(unlimited=True)

    @contextmanager
    def errors(self, wording: str = "Gurobi failed: {}.") -> Iterator[None]:
        """Turn Gurobi's errors into `Doubt`, less any credential that they quote."""
        import gurobipy

        try:
            yield
        except gurobipy.GurobiError as error:
            if error.errno == gurobipy.GRB.Error.SIZE_LIMIT_EXCEEDED:
                raise _TooLarge(
                    f"A program is too large for Gurobi's size-limited licence ({SIZE_LIMIT} "
                    "variables or constraints). Use a full licence, or the backend 'auto'."
                ) from None
            raise Doubt(wording.format(self._censored(str(error)).rstrip("."))) from None

    def _censored(self, message: str) -> str:
        secrets = [
            (str(value), name)
            for name, value in self._params.items()
            if isinstance(value, str) or str(name).lower() == "licenseid"
        ]
        for value, name in sorted(secrets, key=lambda secret: -len(secret[0])):
            message = message.replace(value, f"<{name}>") if value else message
        return message


def _quiet_model(env: Any) -> Any:
    import gurobipy

    model = gurobipy.Model(env=env)
    model.setParam("OutputFlag", 0)
    for name in _STOPPING_RULES:
        model.setParam(name, model.getParamInfo(name)[-1])  # its default
    return model


DEFAULT = Environments()
"""The licence that Gurobi finds by itself."""

"""Gurobi's environments. A started one may hold a licence token or a machine in the cloud."""

import functools
import sys
import threading
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from attrs import frozen

from lagro.clock import Clock
from lagro.errors import InputError
from lagro_backends.engine import Doubt

SIZE_LIMIT = 2000
"""The columns, and the rows, that the licence bundled with gurobipy allows."""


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
    """What one solve has started in Gurobi. Each thread has an environment of its own."""

    def __init__(self) -> None:
        self.by_thread: dict[int, Environment] = {}
        self.models: weakref.WeakSet[Any] = weakref.WeakSet()

    def dispose(self) -> None:
        """Gurobi gives a token back only once the models of its environment are gone too."""
        for item in (*self.models, *(own.env for own in self.by_thread.values())):
            item.dispose()
        self.models.clear()
        self.by_thread.clear()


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
        import gurobipy

        held, thread = self._held.setdefault(clock, _Held()), threading.get_ident()
        if self._env is None and thread not in held.by_thread:
            held.by_thread[thread] = Environment(self._started())
        environment = self._given or held.by_thread[thread]
        with environment.lock:
            model = gurobipy.Model(env=environment.env)
            model.setParam("OutputFlag", 0)
        held.models.add(model)
        return model, environment

    def release(self, clock: Clock) -> None:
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

    @functools.cached_property
    def licence(self) -> Licence:
        """Gurobi has no query for the size limit, so try a program just beyond it."""
        clock = Clock()
        try:
            with self.errors("no licence ({})"):
                model, _ = self.model(clock)
                model.addVars(SIZE_LIMIT + 1)
                model.optimize()
        except _TooLarge:
            return Licence()
        except Doubt as error:
            return Licence(refusal=str(error))
        finally:
            self.release(clock)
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


DEFAULT = Environments()
"""The licence that Gurobi finds by itself."""

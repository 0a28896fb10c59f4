"""Finds components by role and name, among the installed plugins and those of a script."""

from __future__ import annotations

import copy
import functools
import inspect
from collections.abc import Iterable, Mapping
from importlib.metadata import entry_points
from typing import Any, TypeVar

import attrs
import pluggy

from lagro import hookspecs
from lagro._plugins.options import configure, options_of, values_of
from lagro.component import API_VERSION, Component
from lagro.errors import InputError, LagroError, PluginError, unknown_name

C = TypeVar("C", bound=Component | type[Component])

ROLES = (
    "problem",
    "master",
    "oracle",
    "multiplier",
    "criterion",
    "backend",
    "reformulation",
    "presolve",
    "selector",
    "reader",
)


@attrs.frozen
class Entry:
    """A component class, and the package that offers it.

    Attributes:
        installed: False if it came from `register`. Its `package` is then its module.
        instance: The instance that was registered, whose options replace the class's defaults.
    """

    factory: type[Component]
    package: str
    version: str
    installed: bool = True
    instance: Component | None = None

    def create(self, options: Mapping[str, Any] | None = None) -> Any:
        """An instance. Options may be text, as on a command line."""
        if self.instance is not None and not options:
            return self.instance
        role, name = self.factory.role, self.factory.name
        try:
            return configure(self.factory, name, {**values_of(self.instance), **(options or {})})
        except LagroError:
            raise
        except Exception as error:
            raise PluginError(f"The {role} {name!r} failed to start: {_cause(error)}") from error


@attrs.frozen
class Failure:
    """A plugin that could not be loaded, and why."""

    name: str
    package: str
    version: str
    error: str


class Registry:
    """The components of every plugin in the entry-point group `lagro`."""

    def __init__(self) -> None:
        self.manager = pluggy.PluginManager("lagro")
        self.manager.add_hookspecs(hookspecs)
        self.entries: list[Entry] = []
        self.failures: list[Failure] = []
        for point in sorted(entry_points(group="lagro"), key=lambda point: point.value):
            package, version = (point.dist.name, point.dist.version) if point.dist else ("", "")
            try:
                self._add(point.load(), package, version)
            except (Exception, SystemExit) as error:  # one broken plugin must not stop the rest
                self.failures.append(Failure(point.name, package, version, _cause(error)))

    def _add(self, plugin: object, package: str, version: str) -> None:
        built_for = getattr(plugin, "LAGRO_API_VERSION", API_VERSION)
        if built_for != API_VERSION:
            raise PluginError(f"built for plugin API version {built_for}, not {API_VERSION}")
        if self.manager.is_registered(plugin):  # two entry points name one module
            return
        name = f"{package}:{id(plugin)}"
        try:
            self.manager.register(plugin, name)
            self.manager.check_pending()
            factories = [factory for role in ROLES for factory in self._offered(plugin, role)]
        except BaseException:
            self.manager.unregister(plugin, name)
            raise
        self.entries += [Entry(factory, package, version) for factory in factories]

    def _offered(self, plugin: object, role: str) -> Iterable[type[Component]]:
        hook = getattr(
            self.manager.hook, "lagro_criteria" if role == "criterion" else f"lagro_{role}s"
        )
        for implementation in hook.get_hookimpls():
            if implementation.plugin is not plugin:
                continue
            factories = implementation.function()
            if not isinstance(factories, Iterable):
                raise PluginError(f"{hook.name} returned {factories!r}, not a list of classes")
            for factory in factories:
                if fault := _fault(factory, (role,)):
                    raise PluginError(f"{hook.name} returned {factory!r}, which {fault}")
                yield factory

    def register(self, component: Component | type[Component], name: str | None = None) -> None:
        """Add a component of this process. See `lagro.register`."""
        factory = component if isinstance(component, type) else type(component)
        instance = None if isinstance(component, type) else component
        if name is not None and name != getattr(factory, "name", None):
            factory, instance = _renamed(factory, instance, name)
        if fault := _fault(factory, ROLES):
            raise PluginError(f"Cannot register {component!r}, which {fault}.")
        rivals = self._find(factory.role, factory.name)
        if packages := [entry.package for entry in rivals if entry.installed]:
            raise PluginError(
                f"The {factory.role} {factory.name!r} is offered by both {packages[0]} and "
                f"{factory.__module__}.{factory.__name__}. Register it with another `name`."
            )
        self.entries = [entry for entry in self.entries if entry not in rivals]
        self.entries.append(Entry(factory, factory.__module__, "", False, instance))

    def names(self, role: str) -> list[str]:
        """The names of a role's components, in order."""
        return sorted({entry.factory.name for entry in self.entries if entry.factory.role == role})

    def entry(self, role: str, name: str) -> Entry:
        """The one component of this role and name, or an error that says why there is none."""
        found = self._find(role, name)
        if not found:
            raise self.unknown(role, name, self.names(role))
        if len(found) > 1:
            packages = " and ".join(entry.package for entry in found)
            raise PluginError(f"The {role} {name!r} is offered by both {packages}.")
        return found[0]

    def unknown(self, kind: str, name: str, known: Iterable[str]) -> InputError:
        """The error for an unknown name, with the broken plugins that might have offered it."""
        broken = [
            f"The plugin {failure.name!r} of {failure.package} failed to load ({failure.error})."
            for failure in self.failures
        ]
        return InputError(" ".join([str(unknown_name(kind, name, known)), *broken]))

    def options(self, role: str, name: str) -> set[str]:
        """The names of a component's options."""
        return set(options_of(self.entry(role, name).factory))

    def create(self, role: str, name: str, options: Mapping[str, Any] | None = None) -> Any:
        """An instance of a component. Options may be text, as on a command line."""
        return self.entry(role, name).create(options)

    def _find(self, role: str, name: str) -> list[Entry]:
        return [e for e in self.entries if (e.factory.role, e.factory.name) == (role, name)]


@functools.cache
def registry() -> Registry:
    """The one registry of this process."""
    return Registry()


def register(component: C, name: str | None = None) -> C:
    """Make a component class or instance known by name in this process, and return it.

    Registering a name again replaces it, so a notebook's cell can be run twice. The name of an
    installed component is refused.
    """
    registry().register(component, name)
    return component


def _renamed(factory: Any, instance: Any, name: str) -> tuple[Any, Any]:
    """A subclass with another name, and a copy of the instance that belongs to it."""
    if not issubclass(factory, Component):
        return factory, instance
    members = {"name": name, "__doc__": factory.__doc__, "__module__": factory.__module__}
    factory = type(factory)(factory.__name__, (factory,), {**members, "__slots__": ()})
    if instance is not None:
        instance = copy.copy(instance)
        object.__setattr__(instance, "__class__", factory)
    return factory, instance


def _fault(factory: object, roles: tuple[str, ...]) -> str | None:
    """Why this is not a component class of one of these roles, or None."""
    is_component = isinstance(factory, type) and issubclass(factory, Component)
    if not is_component or getattr(factory, "role", None) not in roles:
        return f"is not a class derived from a {' or '.join(roles)} contract in lagro.contracts"
    if inspect.isabstract(factory):
        return f"does not define {', '.join(sorted(vars(factory)['__abstractmethods__']))}"
    name = getattr(factory, "name", None)
    if not isinstance(name, str) or not name or "," in name or name != name.strip():
        return f"has the name {name!r}: a name is a class variable of text, with no comma"
    return None


def _cause(error: BaseException) -> str:
    return str(error) if isinstance(error, LagroError) else f"{type(error).__name__}: {error}"

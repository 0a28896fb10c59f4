"""`lagro plugins`, and the part of the help that comes from problem plugins."""

import inspect
import json
import sys
from contextlib import redirect_stdout
from typing import Any

import attrs

from lagro.errors import InputError
from lagro.files import FORMAT_VERSION
from lagro.plugins import ROLES, Entry, Option, options_of, plain_data, registry
from lagro.wording import plain
from lagro_cli.job import flag_of
from lagro_cli.summary import print_rows


@attrs.frozen
class Plugin:
    """A line of the listing. `reason` is why it cannot run; one that did not load has no role."""

    name: str
    role: str | None
    package: str
    version: str
    summary: str
    reason: str | None
    options: tuple[Option, ...] = ()


def plugins(name: str | None, as_json: bool) -> None:
    with redirect_stdout(sys.stderr):
        found = _find(name)
    if as_json:
        data = {"format_version": FORMAT_VERSION, "plugins": [_data(plugin) for plugin in found]}
        print(json.dumps(data, indent=2))
    elif name is None:
        _print_table(found)
    else:
        for index, plugin in enumerate(found):
            print("\n" if index else "", end="")
            _print_one(plugin)


def problem_help(words: list[str]) -> str:
    """The flags of the problem that these words name, or of every problem."""
    entries = [entry for entry in registry().entries if entry.factory.role == "problem"]
    lines = ["Problems and their flags:"]
    for entry in [e for e in entries if e.factory.name in words[:1]] or entries:
        lines.append(f"  {entry.factory.name}: {_summary(entry)}")
        for option in options_of(entry.factory).values():
            lines.append(f"    {_usage(option, 'problem', ''):<24}  {_explanation(option)}")
    return "\n".join(map(plain, lines))


def _find(name: str | None) -> list[Plugin]:
    entries = sorted(
        registry().entries, key=lambda e: (ROLES.index(e.factory.role), e.factory.name)
    )
    found = [_examine(entry) for entry in entries if name in (None, entry.factory.name)]
    found += [
        Plugin(f.name, None, f.package, f.version, "", f"failed to load: {f.error}")
        for f in registry().failures
        if name in (None, f.name)
    ]
    if name is not None and not found:
        raise registry().unknown("plugin", name, {entry.factory.name for entry in entries})
    return found


def _examine(entry: Entry) -> Plugin:
    role, name = entry.factory.role, entry.factory.name
    try:
        reason = registry().create(role, name).unavailable()
    except InputError:  # it has a required option, so only a solve can tell
        reason = None
    except Exception as error:
        reason = str(error)
    options = tuple(options_of(entry.factory).values())
    return Plugin(name, role, entry.package, entry.version, _summary(entry), reason, options)


def _summary(entry: Entry) -> str:
    return inspect.cleandoc(entry.factory.__doc__ or "").partition("\n")[0]


def _data(plugin: Plugin) -> dict[str, Any]:
    options = [
        {
            "name": option.name,
            "accepts": option.accepts,
            "required": option.default is attrs.NOTHING,
            "default": _default(option),
            "help": option.help,
        }
        for option in plugin.options
    ]
    fields = attrs.asdict(plugin, recurse=False)
    return {**fields, "available": plugin.reason is None, "options": options}


def _default(option: Option) -> Any:
    unset = option.default is None or option.default is attrs.NOTHING
    return None if unset else plain_data(option.default)


def _print_table(found: list[Plugin]) -> None:
    cells = [("role", "name", "package")]
    cells += [(p.role or "-", p.name, f"{p.package} {p.version}") for p in found]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    labels = ["  ".join(map(str.ljust, row, widths)) for row in cells]
    print_rows(list(zip(labels, ["summary", *map(_status, found)], strict=True)))


def _status(plugin: Plugin) -> str:
    reason = "" if plugin.reason is None else f" UNAVAILABLE: {plugin.reason}"
    return (plugin.summary + reason).strip()


def _print_one(plugin: Plugin) -> None:
    title = f"{plugin.name}: {plugin.role or 'plugin'} from {plugin.package} {plugin.version}"
    print_rows([("", title), ("", _status(plugin))])
    if plugin.options:
        print("Options:")
        rows = [(_usage(o, plugin.role, plugin.name), _explanation(o)) for o in plugin.options]
        print_rows(rows, indent="  ")
    elif plugin.role:
        print("No options.")


def _usage(option: Option, role: str | None, name: str) -> str:
    """How the option is typed."""
    flag = flag_of(option)
    if role != "problem":
        return f"--set {name}.{option.name}=VALUE"
    return f"{flag} / --no-{flag[2:]}" if option.type is bool else f"{flag} VALUE"


def _explanation(option: Option) -> str:
    notes = [option.accepts.removesuffix(" or none")]
    if option.default is attrs.NOTHING:
        notes.append("required")
    elif (default := _default(option)) is not None:
        notes.append(f"default: {str(default).lower() if option.type is bool else default}")
    return f"{option.help} [{'; '.join(notes)}]".strip()

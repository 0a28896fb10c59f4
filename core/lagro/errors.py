"""Every error that lagro raises on purpose."""

import difflib
from collections.abc import Iterable
from typing import Any


class LagroError(Exception):
    """The base of all errors.

    Attributes:
        result: The best `Result` so far if the error ended a solve that had begun, else None.
    """

    result: Any = None


class InputError(LagroError):
    """A file, model, name or option is wrong. The message gives the place and the cause."""


class IncompatibleError(LagroError):
    """The chosen components cannot solve this problem. Raised before any solve."""


class SolverError(LagroError):
    """A solver failed, is missing, or has no licence for a program."""


class PluginError(LagroError):
    """A plugin raised, broke its contract, or contradicted a value that the core computed."""


class Unproved(LagroError):
    """A proof is out of reach. The solve ends as `unverified`, with this message."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest one that is."""
    names = sorted(known)
    nearest = difflib.get_close_matches(name.lower(), names, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    listing = f" Known: {', '.join(names) or 'none'}." if len(names) <= 20 else ""
    return InputError(f"Unknown {kind} {name!r}.{hint}{listing}")


class Stop(Exception):
    """An observer raises this to end the solve as Ctrl-C does, with the best result so far."""

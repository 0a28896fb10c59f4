"""Packages that only some commands need."""

from importlib.util import find_spec

from lagro.errors import InputError


def require(extra: str, *modules: str) -> None:
    """Say which extra to install, if one of these modules is missing."""
    if missing := [module for module in modules if find_spec(module) is None]:
        raise InputError(
            f"This needs {' and '.join(missing)}. Install lagro with its extra: lagro[{extra}]."
        )

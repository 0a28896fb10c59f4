"""For front ends: the components that are installed, and their options."""

from lagro._plugins.options import Option, options_of, plain_data
from lagro._plugins.registry import ROLES, Entry, Failure, Registry, registry

__all__ = [
    "ROLES",
    "Entry",
    "Failure",
    "Option",
    "Registry",
    "options_of",
    "plain_data",
    "registry",
]

"""Imported by the process that runs are forked from, so that no run pays for these imports."""

import gc
import signal
from contextlib import suppress
from importlib import import_module
from importlib.metadata import distribution
from pkgutil import walk_packages

import lagro
from lagro.plugins import registry
from lagro_cli.bench.digests import installed_code

for stop in (signal.SIGINT, signal.SIGTERM):  # these are for the client to handle
    signal.signal(stop, signal.SIG_IGN)

installed_code()  # before an edit can come between the code and its digest
# Our own plugins import their solvers and Pyomo on first use, in modules of their own.
points = distribution("lagro").entry_points.select(group="lagro")
for package in ("lagro_toolkit", *(point.module for point in points)):
    for module in walk_packages(getattr(import_module(package), "__path__", []), f"{package}."):
        with suppress(Exception):  # the run that needs it reports why it is missing
            import_module(module.name)
for name in lagro.__all__:  # which are imported on first use
    getattr(lagro, name)
import_module("lagro_cli.bench.isolation")
registry()
gc.freeze()  # or each run's first collection would copy every page of these modules

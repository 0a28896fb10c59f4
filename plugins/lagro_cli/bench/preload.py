"""Imported by the process that runs are forked from, so that no run pays for these imports."""

import gc
import signal
from contextlib import suppress
from importlib import import_module
from importlib.metadata import distribution
from pkgutil import walk_packages

import lagro
from lagro.plugins import registry

for stop in (signal.SIGINT, signal.SIGTERM):  # these are for the client to handle
    signal.signal(stop, signal.SIG_IGN)

# Our own plugins import their solvers and Pyomo on first use, in modules of their own.
for point in distribution("lagro").entry_points.select(group="lagro"):
    for module in walk_packages(point.load().__path__, prefix=f"{point.module}."):
        with suppress(Exception):  # the run that needs it reports why it is missing
            import_module(module.name)
for name in lagro.__all__:  # which are imported on first use
    getattr(lagro, name)
import_module("lagro_cli.bench.isolation")
registry()
gc.freeze()  # or each run's first collection would copy every page of these modules

"""Imported by the process that runs are forked from, so that no run pays for these imports."""

import gc
import signal
from contextlib import suppress
from importlib import import_module
from importlib.metadata import distribution
from pkgutil import walk_packages

signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the client to handle

# Our own plugins import their solvers and Pyomo on first use, in modules of their own.
for point in distribution("lagro").entry_points.select(group="lagro"):
    for module in walk_packages(point.load().__path__, prefix=f"{point.module}."):
        with suppress(Exception):  # the run that needs it reports why it is missing
            import_module(module.name)
for name in ("lagro.loading", "lagro.solving", "lagro.validation", "lagro_cli.bench.isolation"):
    import_module(name)
import_module("lagro.plugins").registry()
gc.freeze()  # or each run's first collection would copy every page of these modules

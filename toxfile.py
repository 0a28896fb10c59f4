"""Makes plain `tox` run two environments at a time, since most of them use one core."""

from tox.plugin import impl
from tox.session.state import State


@impl
def tox_add_core_config(state: State) -> None:
    """`tox run`, and `tox -e` with one environment, still print their output as it comes."""
    options = state.conf.options
    if options.command == "legacy" and not options.parallel and len(list(options.env)) != 1:
        options.parallel, options.parallel_no_spinner = 2, True

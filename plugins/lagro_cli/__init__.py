"""The `lagro` command.

Whatever `lagro --help` imports must stay light: commands import NumPy and the plugins themselves.
"""

import io
import sys
from collections.abc import Sequence

from lagro.errors import LagroError
from lagro_cli.text import warn

BAD_INPUT = 2
UNPROVED = 3
_INTERRUPTED = 130  # what Typer makes of Ctrl-C


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    from lagro_cli.commands import app
    from lagro_cli.stopping import terminating_like_ctrl_c

    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with terminating_like_ctrl_c():
            app(args=arguments, prog_name="lagro")
    except SystemExit as stop:
        if stop.code == _INTERRUPTED:
            warn("Interrupted.")
            return UNPROVED
        return stop.code if isinstance(stop.code, int) else 1
    except LagroError as error:
        warn(f"Error: {error}")
        return BAD_INPUT
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        warn(f"Unexpected {type(error).__name__}: {error}\nSet PYTHONDEVMODE=1 to see where.")
        return 1
    return 0

"""Progress in a pipe, a terminal and a notebook."""

import io
import sys
import threading

import attrs
import pytest

import lagro
from cli.spares import Spares
from lagro.progress import Progress
from lagro_toolkit import display

NOW = Progress(seconds=0, phase="search", iterations=3, scenarios=2, objective=125, bound=100)


class Screen(io.StringIO):
    """A terminal, or a pipe, on which a test can wait for a text."""

    def __init__(self, terminal, awaited):
        super().__init__()
        self.isatty, self.awaited, self.seen = lambda: terminal, awaited, threading.Event()

    def write(self, text):
        if self.awaited in text:
            self.seen.set()
        return super().write(text)


@pytest.mark.parametrize("notebook", [False, True])
def test_a_script_sees_what_was_read_and_each_phase(monkeypatch, capsys, notebook):
    monkeypatch.setattr("rich.console._is_jupyter", lambda: notebook)
    problem = attrs.evolve(Spares().load(None), about={"read": ["4 [bold]parts\x1b"]})
    capsys.readouterr()
    lagro.solve(problem, progress=True)
    shown, other = capsys.readouterr()[:: 1 if notebook else -1]
    assert shown.startswith("4 [bold]parts\\x1b\n")
    assert (shown.splitlines()[-1].split()[1], other) == ("done", "")


def test_a_terminal_gets_a_live_line_and_piped_output_stays_piped(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stderr", screen := Screen(True, "20%"))
    monkeypatch.setenv("TERM", "xterm")
    with display.watching() as observe:
        observe(NOW)
        print("the script's own")
        assert screen.seen.wait(30)
    assert "\x1b[2K" in screen.getvalue()  # which erases a line
    assert capsys.readouterr().out == "the script's own\n"


def test_a_pipe_hears_of_a_long_reading(monkeypatch):
    monkeypatch.setattr(sys, "stderr", pipe := Screen(False, "Reading big.csv..."))
    monkeypatch.setattr(display, "_LEAST_PAUSE", 0.001)
    with display.loading("big.csv"):
        assert pipe.seen.wait(30)
    assert "\x1b" not in pipe.getvalue()

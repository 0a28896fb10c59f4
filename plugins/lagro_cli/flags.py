"""The arguments that every command which solves a problem takes."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import typer
from typer import Argument, Option

# A problem's flags are known only once the plugins are loaded, so Typer passes them on as words.
SETTINGS: dict[str, Any] = {
    "context_settings": {"ignore_unknown_options": True},
    "add_help_option": False,
}

Words = Annotated[
    list[str] | None,
    Argument(metavar="PROBLEM [FILE]", help="A kind of problem, its file, and its own flags."),
]


def _flag(metavar: str, text: str, *names: str) -> Any:
    return Option(*names, metavar=metavar, help=text)


@dataclass(frozen=True)
class Flags:
    """What was typed. None leaves a choice to the pipeline file, or at its default."""

    context: typer.Context
    words: Words = None
    example: Annotated[bool, Option("--example", help="Use the problem's own example.")] = False
    master: Annotated[str | None, _flag("A,B", "The searches over plans, side by side.")] = None
    oracle: Annotated[str | None, _flag("A,B", "The searches over scenarios, in order.")] = None
    multiplier: Annotated[str | None, _flag("NAME", "The multiplier strategy.")] = None
    prover: Annotated[str | None, _flag("A,B", "The oracles that prove the final plan.")] = None
    backend: Annotated[str | None, _flag("NAME", "The LP and MILP solver.")] = None
    pipeline: Annotated[
        str | None, _flag("FILE", "Take these choices from a TOML file or a result.")
    ] = None
    settings: Annotated[
        list[str] | None, _flag("NAME.OPTION=VALUE", "Set a component's option.", "--set")
    ] = None
    gap: Annotated[float | None, _flag("G", "The relative gap to prove. Default: 1e-4.")] = None
    absolute_gap: Annotated[float | None, _flag("G", "A distance that is optimal too.")] = None
    max_rounds: Annotated[int | None, _flag("N", "Stop after this many rounds.")] = None
    solver_seed: Annotated[
        int | None, _flag("N", "The methods' seed. Also --seed, if the problem has none.")
    ] = None
    time_limit: Annotated[float | None, _flag("SECONDS", "Stop with the best so far.")] = None
    threads: Annotated[str | None, _flag("N|all", "The most threads to use. Default: 1.")] = None
    verify: Annotated[bool | None, Option(help="Prove the final plan. Default: on.")] = None
    recheck: Annotated[
        bool | None, Option(help="Have a built-in prover repeat the proof. Default: off.")
    ] = None
    presolve: Annotated[bool | None, Option(help="Strengthen the problem. Default: on.")] = None
    presolve_steps: Annotated[str | None, _flag("A,B", "Strengthen it by these alone.")] = None
    json: Annotated[bool, Option("--json", help="Print one JSON object, and no more.")] = False
    help: Annotated[bool, Option("--help", "-h", help="Show this message and exit.")] = False


def with_flags(command: Callable[..., int]) -> Callable[..., None]:
    """Make a Typer command of a function that takes `Flags` first and returns an exit status."""
    shared = inspect.signature(Flags).parameters
    own = list(inspect.signature(command).parameters.values())[1:]

    def run(**values: Any) -> None:
        flags = Flags(**{name: values.pop(name) for name in shared})
        if flags.help:
            from lagro_cli.listing import problem_help

            print(flags.context.get_help(), problem_help(flags.words or []), sep="\n\n")
            return
        raise typer.Exit(command(flags, **values))

    first, rest = list(shared.values())[:3], list(shared.values())[3:]
    parameters = [*first, *own, *rest]
    run.__name__, run.__doc__ = command.__name__, command.__doc__
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run

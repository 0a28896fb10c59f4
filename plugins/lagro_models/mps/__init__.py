"""The `mps` problem: any model, as four files."""

import os
from pathlib import Path

from attrs import field, frozen

from lagro.contracts import ProblemType
from lagro.errors import InputError
from lagro.problem import Problem

_EXAMPLE = Path(__file__).parents[1] / "example"


@frozen(kw_only=True)
class Mps(ProblemType):
    """Any model in MPS or LP format, with files for its stages and its uncertainty."""

    stages: Path | None = field(
        default=None, metadata={"help": "The file that lists the recourse (stages.aux)."}
    )
    parameters: Path | None = field(
        default=None, metadata={"help": "The file of uncertain terms (uncertainty.par)."}
    )
    uncertainty: Path | None = field(
        default=None, metadata={"help": "The uncertainty set, in MPS or LP format."}
    )
    encoding: str | None = field(
        default=None, metadata={"help": "The files' encoding, such as cp1250. Unset: detected."}
    )

    def load(self, path: str | os.PathLike[str] | None) -> Problem:
        from lagro_models.mps.joining import read

        options = {
            "stages": (self.stages, "stages.aux"),
            "parameters": (self.parameters, "uncertainty.par"),
            "uncertainty": (self.uncertainty, "set.lp"),
        }
        if path is None:
            stages, terms, region = (
                Path(given or _EXAMPLE / name) for given, name in options.values()
            )
            return read(_EXAMPLE / "model.lp", stages, terms, region, self.encoding)
        if missing := [f"--{option}" for option, (given, _) in options.items() if given is None]:
            raise InputError(f"{path}: the mps problem also needs {' and '.join(missing)}.")
        stages, terms, region = (Path(given) for given, _ in options.values() if given)
        return read(Path(path), stages, terms, region, self.encoding)

"""The model readers. Each imports its library only when it is given a model from it."""

import sys
from importlib import import_module
from typing import Any, ClassVar

from attrs import frozen

from lagro.contracts import ModelReader
from lagro.problem import Problem
from lagro.result import Result
from lagro_models.parts import Scenarios, described


class _Deferred(ModelReader):
    """Hands instances of one class, given by module and name, to a module's `read` and `write`."""

    model_class: ClassVar[tuple[str, str]]
    module: ClassVar[str]

    def accepts(self, model: object) -> bool:
        library, name = self.model_class
        return isinstance(model, getattr(sys.modules.get(library), name, ()))

    def read(
        self,
        model: Any,
        first_stage: Any,
        uncertain: Any,
        scenarios: Scenarios | None,
        uncertainty_set: Any = (),
    ) -> Problem:
        read = import_module(self.module).read
        return described(read(model, first_stage, uncertain, scenarios, uncertainty_set))

    def write(self, model: Any, result: Result) -> None:
        import_module(self.module).write(model, result)


@frozen
class Pyomo(_Deferred):
    """Concrete Pyomo models, and their blocks."""

    name = "pyomo"
    model_class = ("pyomo.core.base.block", "BlockData")
    module = "lagro_models.pyomo.model"


@frozen
class Gurobipy(_Deferred):
    """gurobipy models, with indicator constraints."""

    name = "gurobipy"
    model_class = ("gurobipy", "Model")
    module = "lagro_models.gurobi.model"

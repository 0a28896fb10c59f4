"""Joins a model, its stages, its uncertain terms and its uncertainty set."""

from collections import Counter
from collections.abc import Container, Iterable
from pathlib import Path

import numpy as np
from attrs import evolve

from lagro.errors import InputError
from lagro.problem import OBJECTIVE, Problem, Stage
from lagro_models.mps.annotations import Names, Term, read_recourse, read_terms
from lagro_models.mps.linear_model import LinearModel, listed
from lagro_models.mps.lines import read_lines
from lagro_models.mps.lp_format import read_lp
from lagro_models.mps.mps_format import read_mps
from lagro_models.parts import ProblemParts, described
from lagro_models.slacks import OF_SET, is_slack_name, moved_to_sides, slack_rows, with_ranges
from lagro_toolkit.spelling import misspellings

# The fixed columns with which Pyomo, idol, Gurobi and PuLP write a constant.
_CONSTANTS = {"ONE_VAR_CONSTANT", "__constant", "Constant", "__dummy"}


def read(
    model_file: Path, stages_file: Path, terms_file: Path, set_file: Path, encoding: str | None
) -> Problem:
    parts = ProblemParts()
    paths = model_file, set_file, stages_file, terms_file
    model_lines, set_lines, stage_lines, term_lines = read_lines(paths, encoding, parts.warnings)
    model, region = _parsed(model_file, model_lines), _parsed(set_file, set_lines)
    variables, rows = Names("variable", list(model.columns)), Names("row", list(model.rows))
    recourse = read_recourse(stages_file, stage_lines, variables, rows)
    parameters = Names("parameter", list(region.columns))
    terms = list(read_terms(terms_file, term_lines, variables, rows, parameters))
    _check_spelling(model, region, recourse, terms)
    parts.warnings += [*model.warnings, *region.warnings]

    for name, column in model.columns.items():
        _add_variable(parts, model, name, Stage.RECOURSE if column in recourse else Stage.FIRST)
    _add_rows(parts, model, range(len(model.columns)))
    parts.add_terms(OBJECTIVE, range(len(model.columns)), model.cost)
    parts.maximise, parts.constant = model.maximise, model.constant
    position, constants = _add_set(parts, model, region, {term.parameter for term in terms})
    _add_uncertain_terms(parts, model, terms, position)

    problem = moved_to_sides(parts.problem(), constants)
    names, stage = problem.variables.names, problem.variables.stage
    parameter_names = {parts.names[position[term.parameter]] for term in terms}
    slacks = {
        column: row
        for column, row in slack_rows(problem).items()
        if is_slack_name(names[column])
        and stage[column] != Stage.RECOURSE
        and names[column] not in parameter_names
    }
    problem = described(with_ranges(problem, slacks))
    goal = "maximised" if model.maximise else "minimised"
    constant = f", with the constant {model.constant:g}" if model.constant else ""
    objective = f"The objective is {goal}{constant}. Uncertain terms: {len(terms):,}."
    return evolve(problem, about={"read": [*problem.about["read"], objective]})


def _parsed(path: Path, lines: list[str]) -> LinearModel:
    is_lp = path.name.lower().removesuffix(".gz").endswith(".lp")
    return read_lp(path, lines) if is_lp else read_mps(path, lines)


def _check_spelling(
    model: LinearModel, region: LinearModel, recourse: set[int], terms: list[Term]
) -> None:
    """In these formats a misspelt name is a new variable, so warn of those that are hardly used."""
    variables, parameters = list(model.columns), list(region.columns)
    in_terms = Counter(variables[term.variable] for term in terms if term.variable is not None)
    in_terms.update(parameters[term.parameter] for term in terms)
    counts = Counter(model.mentions())
    for more in (region.mentions(), in_terms, [variables[column] for column in recourse]):
        counts.update(more)
    for source, other in ((model, region), (region, model)):
        declared = [name for name in source.only_declared if name not in other.columns]
        if unused := [name for name in declared if name not in in_terms]:
            source.warn(
                f"a variable that is declared and never used may be misspelt: {listed(unused)}"
            )
        # The set may mention the model's variables, and so misspell them.
        known = dict.fromkeys(model.columns, 2) | {name: counts[name] for name in source.columns}
        for cause in misspellings("variable", known | dict.fromkeys(unused, 2)):
            source.warn(cause)


def _add_variable(
    parts: ProblemParts, source: LinearModel, name: str, stage: Stage, suffix: str = ""
) -> int:
    j = source.columns[name]
    bounds = source.lower[j], source.upper[j]
    return parts.add_variable(name + suffix, stage, *bounds, source.integer[j])


def _add_rows(
    parts: ProblemParts, source: LinearModel, position: Iterable[int], in_set: Container[int] = ()
) -> None:
    first = parts.height
    for name, row in source.rows.items():
        parts.add_row(name, source.floors[row], source.caps[row], row in in_set)
    parts.add_matrix(source.matrix(), first, np.fromiter(position, np.intp))


def _add_set(
    parts: ProblemParts, model: LinearModel, region: LinearModel, used: set[int]
) -> tuple[list[int], list[int]]:
    """Returns where each of the set's columns went, and which of those places hold constants."""
    in_model, in_set, matrix = model.fixed(), region.fixed(), region.matrix().tocsc()
    position, constants, decisions = [], [], []
    for name, j in region.columns.items():
        shared = name in model.columns
        is_constant = name in in_set and (name in in_model if shared else name in _CONSTANTS)
        if is_constant:
            value = in_set[name]
            if name not in _CONSTANTS and value != in_model[name]:
                values = f"{value:g}, and at {in_model[name]:g} in the model"
                raise InputError(f"{region.path}: {name!r} is fixed at {values}.")
            own = name + OF_SET if shared else name
            position.append(parts.add_variable(own, Stage.UNCERTAIN, value, value, False))
            if j not in used:
                constants.append(position[-1])
        elif shared and j in used:
            raise InputError(
                f"{region.path}: {name!r} is a variable of the model, so it cannot also be an "
                "uncertain parameter. Rename one of them."
            )
        elif shared and not is_slack_name(name):
            _check_decision(model, region, name)
            position.append(model.columns[name])
            decisions.append(j)
        else:
            suffix = OF_SET if shared else ""
            position.append(_add_variable(parts, region, name, Stage.UNCERTAIN, suffix))
    _add_rows(parts, region, position, set(matrix[:, decisions].indices.tolist()))
    return position, constants


def _check_decision(model: LinearModel, region: LinearModel, name: str) -> None:
    """The set may mention a decision, and may not restrict it."""
    j, k = model.columns[name], region.columns[name]
    narrower = region.lower[k] > model.lower[j] or region.upper[k] < model.upper[j]
    if narrower or (region.integer[k] and not model.integer[j]):
        raise InputError(
            f"{region.path}: {name!r} is a variable of the model, and this file narrows its bounds "
            "or makes it an integer. Only the model may restrict a decision."
        )


def _add_uncertain_terms(
    parts: ProblemParts, model: LinearModel, terms: list[Term], position: list[int]
) -> None:
    real = [not is_slack_name(name) for name in model.columns]
    without_decision = set(np.flatnonzero(np.diff(model.matrix()[:, real].indptr) == 0).tolist())
    for term in terms:
        parameter = position[term.parameter]
        if term.variable is not None:
            parts.add_product(term.row, (parameter, term.variable), term.coefficient)
            continue
        parts.add_terms(term.row, [parameter], [-term.coefficient])
        if term.row in without_decision:
            parts.keep_out_of_set(term.row)

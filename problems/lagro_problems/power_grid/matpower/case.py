"""The tables of a case file after its statements. Each statement is either applied or refused."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress

import numpy as np
from attrs import define, field, frozen

from lagro.arrays import Vector
from lagro_problems.answering import listing
from lagro_problems.power_grid.matpower.arithmetic import Unsupported, Workspace, variable_name
from lagro_problems.power_grid.matpower.columns import COLUMNS, INDEX_FUNCTIONS
from lagro_problems.power_grid.matpower.statements import Statement, statements
from lagro_problems.reading import MAX_NUMBER, Line, Notes, Source, quoted

MAX_ROWS = 200_000
MAX_CODE = 100_000  # characters of one expression

# The last column that each table must have.
_LAST = {"bus": "GS", "gen": "PMIN", "branch": "BR_STATUS", "gencost": "NCOST", "dcline": "LOSS1"}
# Fields that name or describe things, or hold the results of a run. Any other may change the model.
_DESCRIPTIVE = re.compile(
    r"\w*(?:names?|_geo|_location|_coords?|_ids?|_labels?)|gentype|genfuel|areas|comments?|description|source"
    r"|success|et|f|x|mu|om|order|var|lin|nle|nli|nlc|qdc|cost|raw|iterations"
)

_ASSIGNMENT = re.compile(r"(\[[\w\s,~]*\]|[A-Za-z][\w.]*\s*(?:[({][^=]*)?)\s*=(?!=)(.*)")
_HARMLESS = re.compile(r"clc|(?:disp|fprintf|warning)\s*\(\s*'\w*'\s*\)")
_PLAIN_ROW = re.compile(r"(?:[-+0-9.eE\s,]|[Ii]nf)*")
_OPENS_BLOCK = ("if", "for", "parfor", "while", "switch", "try")


@frozen
class CaseRow:
    """A row of a table, whose values go by MATPOWER's names for the columns."""

    line: Line
    values: list[float]
    columns: Mapping[str, int]

    def __getitem__(self, column: str) -> float:
        return self.line.within(column, self.values[self.columns[column] - 1], -MAX_NUMBER)

    def limit(self, column: str) -> float:
        """A value that may be infinite. It is 0 if the table stops before its column."""
        if self.columns[column] > len(self.values):
            return 0.0
        value = self.values[self.columns[column] - 1]
        return value if np.isinf(value) else self[column]


def read_tables(source: Source, notes: Notes) -> tuple[float, dict[str, list[CaseRow]]]:
    """The base power in MVA, and the rows of each table that the file has."""
    script = _Script(statements(source))
    script.run()
    variables = script.workspace.variables
    for name in ("bus", "gen", "branch"):
        if name not in script.lines:
            raise source.error(f"found no table 'mpc.{name} = [', which a MATPOWER case needs")
    if "basemva" not in script.lines or variables["mpc.basemva"].size != 1:
        raise source.error("found no 'mpc.baseMVA =' with a number")
    base = script.lines["basemva"][0].within("baseMVA", variables["mpc.basemva"].item(), 1e-9)
    if script.changes:
        changes = listing(f"mpc.{name} on line {line.number}" for name, line in script.changes)
        notes.read.append(f"The file's arithmetic was applied: to {changes}.")
    if ignored := [name for name in script.skipped if not _DESCRIPTIVE.fullmatch(name)]:
        fields = listing(
            f"mpc.{name.upper() if len(name) == 1 else name}" for name in sorted(ignored)
        )
        notes.warnings.append(f"The model leaves out the case's {fields}.")
    present = [name for name in COLUMNS if name in script.lines]
    return base, {
        name: _rows(name, variables[f"mpc.{name}"], script.lines[name]) for name in present
    }


def _rows(name: str, table: Vector, lines: list[Line]) -> list[CaseRow]:
    needed = COLUMNS[name][_LAST[name]]
    if table.size and table.shape[1] < needed:
        raise lines[0].error(f"a row of mpc.{name} needs {needed} values, not {table.shape[1]}")
    if len(table) > MAX_ROWS:
        raise lines[-1].error(f"mpc.{name} is over the limit of {MAX_ROWS:,} rows")
    rows = zip(lines, table.tolist(), strict=True)
    return [CaseRow(line, values, COLUMNS[name]) for line, values in rows]


@define
class _Script:
    """Goes through the statements.

    Attributes:
        lines: For each field of the case, the line on which each of its rows was given.
        changes: The fields that a statement changed after they were given, with its line.
        skipped: The fields that the model does not read.
    """

    _statements: Iterator[Statement]
    workspace: Workspace = field(factory=Workspace)
    lines: dict[str, list[Line]] = field(factory=dict)
    changes: list[tuple[str, Line]] = field(factory=list)
    skipped: set[str] = field(factory=set)

    def run(self) -> None:
        for count, statement in enumerate(self._statements):
            text, keyword = statement.opening, _keyword(statement)
            with _refusing(statement.line, text):
                if keyword == "function" and not count:
                    continue
                if text == "return":
                    return
                if keyword == "if":
                    condition = self._evaluate(text[2:])
                    if not (condition.size and condition.all()):
                        self._skip_branch(statement, stop_at_else=True)
                elif text == "else":  # reached from a branch that was taken
                    self._skip_branch(statement, stop_at_else=False)
                elif text == "define_constants":
                    for constants in INDEX_FUNCTIONS.values():
                        self._define(list(constants), constants)
                elif match := _ASSIGNMENT.fullmatch(text):
                    value = [(statement.line, match[2]), *statement.pieces[1:]]
                    self._assign(match[1].strip(), value)
                elif not (_is_end(statement) or _HARMLESS.fullmatch(text)):
                    raise Unsupported("it is not an assignment")

    def _skip_branch(self, start: Statement, stop_at_else: bool) -> None:
        depth = 0
        for statement in self._statements:
            keyword = _keyword(statement)
            if keyword.startswith("else") and statement.opening != "else":
                raise Unsupported("it has an `elseif`, or code right after `else`")
            depth += (keyword in _OPENS_BLOCK) - _is_end(statement)
            if depth < 0 or (not depth and stop_at_else and statement.opening == "else"):
                return
        raise start.line.error("this block has no 'end'; the file may be cut short")

    def _define(self, names: list[str], constants: Mapping[str, int]) -> None:
        for name, number in zip(names, constants.values(), strict=False):
            self.workspace.variables[name] = np.array([[float(number)]])

    def _assign(self, target: str, pieces: list[tuple[Line, str]]) -> None:
        line, text = pieces[0][0], ";".join(text for _, text in pieces).strip()
        variable, name, *deeper = [*variable_name(re.split(r"[\s({]", target)[0]).split("."), ""]
        if target.startswith("["):
            if (function := text.removesuffix("()")) not in INDEX_FUNCTIONS:
                raise Unsupported(f"{quoted(text)} is not a function that is known")
            self._define(re.findall(r"\w+|~", target), INDEX_FUNCTIONS[function])
        elif variable != "mpc" and re.fullmatch(r"'\w*'", text):  # no arithmetic uses a string
            self.workspace.variables.pop(variable, None)
        elif variable != "mpc":
            self.workspace.assign(target, self._evaluate(text))
        elif not name and re.fullmatch(r"struct(\(\s*\))?", text) and not self.lines:
            pass  # an empty case to begin with
        elif not name or re.search(r"\beval\w*\s*\(", text):
            raise Unsupported("it may change the whole case")
        elif name == "version":
            if text.strip("'") != "2":
                raise line.error("only version 2 of MATPOWER's case format can be read")
        elif name not in (*COLUMNS, "basemva"):
            self.skipped.add(name)
        elif any(deeper):
            raise Unsupported(f"mpc.{name} has no fields")
        else:
            self._assign_field(name, target, text, pieces)

    def _assign_field(
        self, name: str, target: str, text: str, pieces: list[tuple[Line, str]]
    ) -> None:
        line = pieces[0][0]
        if name in self.lines:
            self.changes.append((name, line))
        if re.fullmatch(r"\[[^\[\]]*\]", text) and "(" not in target:
            value, self.lines[name] = self._table(name, pieces)
        else:
            value = self._evaluate(text)
            if "(" not in target:
                self.lines[name] = [line] * len(value)
        self.workspace.assign(target, value)

    def _evaluate(self, text: str) -> Vector:
        if len(text) > MAX_CODE:
            raise Unsupported(f"it is over the limit of {MAX_CODE:,} characters")
        return self.workspace.evaluate(text)

    def _table(self, name: str, pieces: list[tuple[Line, str]]) -> tuple[Vector, list[Line]]:
        """A table that is written out, and the line of each row. Plain rows need no parser."""
        rows: list[list[float]] = []
        lines: list[Line] = []
        for line, text in pieces:
            for written in filter(str.strip, text.replace("[", "").replace("]", "").split(";")):
                for row in self._row(name, line, written):
                    if rows and len(row) != len(rows[0]) and name != "gencost":
                        sizes = f"{len(row)} values, the first {len(rows[0])}"
                        raise line.error(f"this row of mpc.{name} has {sizes}")
                    rows.append(row)
                    lines.append(line)
                if len(rows) > MAX_ROWS:
                    raise line.error(f"mpc.{name} is over the limit of {MAX_ROWS:,} rows")
        # The rows of gencost say how long they are, so some writers do not pad them.
        width = max(map(len, rows), default=0)
        self.workspace.spend(width * len(rows))
        padded = [row + [np.nan] * (width - len(row)) for row in rows]
        return np.array(padded).reshape(len(rows), width), lines

    def _row(self, name: str, line: Line, text: str) -> list[list[float]]:
        if _PLAIN_ROW.fullmatch(text):
            with suppress(ValueError):
                values = [float(word) for word in text.replace(",", " ").split()]
                return [values] if values else []
        try:
            rows: list[list[float]] = self._evaluate(f"[{text}]").tolist()
        except Unsupported as error:
            raise line.error(f"in this row of mpc.{name}, {error}") from None
        return rows


def _keyword(statement: Statement) -> str:
    return re.split(r"\W", statement.opening, maxsplit=1)[0].lower()


def _is_end(statement: Statement) -> bool:
    return statement.opening.lower() in ("end", "endif", "endfor", "endwhile", "endfunction")


@contextmanager
def _refusing(line: Line, text: str) -> Iterator[None]:
    try:
        yield
    except (Unsupported, RecursionError) as error:
        cause = error if isinstance(error, Unsupported) else "it is nested too deeply"
        raise line.error(
            f"cannot apply the MATLAB code {quoted(text)}: {cause}. A case file is never run, and "
            "only arithmetic on its tables is applied; write it out with MATPOWER's savecase"
        ) from None

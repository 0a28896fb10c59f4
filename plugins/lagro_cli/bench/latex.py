"""The summary's tables for LaTeX. They need no package, but for `longtable` in that of the runs."""

import unicodedata
from collections.abc import Sequence

from lagro.wording import plain
from lagro_cli.bench import summary
from lagro_cli.bench.checks import Row

_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_COMMANDS = {
    **{sign: f"\\{sign}" for sign in "#$%&_"},
    **{sign: f"{{{sign}}}" for sign in "[]*-`'"},  # an argument of \\, or a part of a ligature
    **{sign: f"\\texttt{{\\char{ord(sign)}}}" for sign in '\\{}"~^<>|'},  # in any font encoding
    **dict(
        zip(
            "ßæÆøØłŁœŒ",
            map("{{\\{}}}".format, ["ss", "ae", "AE", "o", "O", "l", "L", "oe", "OE"]),
            strict=True,
        )
    ),
}
_RUNS = ["instance", "budget", "pipeline", "status", "rounds", "seconds", "gap %"]


def escaped(text: object) -> str:
    """A name as text that any engine sets. A letter that pdfLaTeX may lack shows its code."""
    return "".join(map(_letter, unicodedata.normalize("NFC", plain(text))))


def _letter(letter: str) -> str:
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if letter.isascii() or letter in _COMMANDS:
        return _COMMANDS.get(letter, letter)
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"{{[}}U+{ord(letter):04X}]"


def tables(rows: Sequence[Row]) -> dict[str, str]:
    """Each table by its name, ready for `\\input`."""
    by_budget = sorted(rows, key=lambda row: row.case.budget or 0)
    return {
        "by-pipeline": _table(summary.grid(rows, ["pipeline"]), left=1),
        "by-budget": _table(summary.grid(by_budget, ["budget", "pipeline"]), left=2),
        "by-run": _table([_RUNS, *map(_run, rows)], left=4, kind="longtable"),
    }


def document(rows: Sequence[Row]) -> str:
    """All tables and the findings, to compile as they are."""
    parts = tables(rows)
    body = [
        *(
            f"\\begin{{center}}\n{parts[name]}\\end{{center}}"
            for name in ("by-pipeline", "by-budget")
        ),
        *map(escaped, [summary.LEGEND, *summary.findings(rows)]),
        parts["by-run"],
    ]
    return "\n\n".join(
        [
            "\\documentclass{article}\n\\usepackage[margin=2cm]{geometry}\n\\usepackage{longtable}",
            "\\setlength{\\parindent}{0pt}\n\\begin{document}\n\\small",
            *body,
            "\\end{document}\n",
        ]
    )


def _run(row: Row) -> list[str]:
    record = row.record
    contradicted = row.agrees is False or row.disagrees_with
    status = "solved" if record.solved and record.status == "unverified" else record.status
    return [
        record.instance,
        "" if record.budget is None else str(record.budget),
        record.pipeline,
        status.replace("_", " ") + " (differs)" * bool(contradicted),
        "" if record.iterations is None else str(record.iterations),
        "" if record.seconds is None else f"{record.seconds:.2f}",
        "" if record.gap is None or record.solved else f"{100 * record.gap:.2f}",
    ]


def _table(grid: Sequence[Sequence[str]], left: int, kind: str = "tabular") -> str:
    """The first row is the header, and the first `left` columns are text."""
    header, *body = (" & ".join(map(escaped, cells)) + " \\\\" for cells in grid)
    lines = [
        f"\\begin{{{kind}}}{{{'l' * left}{'r' * (len(grid[0]) - left)}}}",
        *("\\hline", header, "\\hline"),
        *["\\endhead"] * (kind == "longtable"),
        *body,
        *("\\hline", f"\\end{{{kind}}}"),
    ]
    return "\n".join(lines) + "\n"

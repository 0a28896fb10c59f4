"""Writes api.md from the docstrings, so that it reads on a code host as it does under mkdocs.

Run `python docs/reference.py` after changing a docstring or a signature that it shows. To publish a
name, add it to reference.toml. Unless it is marked provisional, it must then keep working.
"""

import ast
import functools
import re
import runpy
import textwrap
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

DOCS = Path(__file__).parent
CORE = DOCS.parent / "core"
CONTENTS = tomllib.loads((DOCS / "reference.toml").read_text(encoding="utf-8"))
SAMPLES = DOCS.parent / "tests" / "docs" / "samples"
WIDTH = 100
FIELD_LISTS = re.compile(r"^(Attributes|Args|Raises|Returns):\n((?: {4}.*\n?)+)", re.MULTILINE)
OPERATORS = {"__contains__", "__getitem__", "__iter__", "__len__"}
PLAIN_BASES = {"ABC", "Exception", "Protocol"}


@dataclass
class Definition:
    """A statement that defines a name, and the docstring in it or after it."""

    name: str
    node: ast.stmt
    text: str


@functools.cache
def parsed(module: str) -> ast.Module:
    root = CORE if module.partition(".")[0] == "lagro" else DOCS.parent / "plugins"
    path = root.joinpath(*module.split("."))
    file = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
    return ast.parse(file.read_text(encoding="utf-8"))


def definitions(body: list[ast.stmt]) -> Iterator[Definition]:
    for node, following in zip(body, [*body[1:], None], strict=True):
        match node:
            case ast.FunctionDef(name) | ast.ClassDef(name):
                if not any(ast.unparse(d).endswith(".setter") for d in node.decorator_list):
                    yield Definition(name, node, ast.get_docstring(node) or "")
            case ast.AnnAssign(ast.Name(name)) | ast.Assign([ast.Name(name)]):
                match following:
                    case ast.Expr(ast.Constant(str(text))):
                        yield Definition(name, node, re.sub(r"\n +", "\n", text).strip())
                    case _:
                        yield Definition(name, node, option_help(node.value))


def option_help(value: ast.expr | None) -> str:
    """The help of `field(metadata={"help": …})`, or of a criterion's `number(help, default)`."""
    match value:
        case ast.Call(ast.Name("number"), [ast.Constant(str(text)), *_]):
            return text
        case ast.Call(
            keywords=[*_, ast.keyword("metadata", ast.Dict([ast.Constant("help")], [v]))]
        ):
            return str(ast.literal_eval(v))
    return ""


def find(module: str, name: str) -> Definition:
    """A name's definition, in this module or in the one that it is imported from."""
    tree = parsed(module)
    for definition in definitions(tree.body):
        if definition.name == name:
            return definition
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and name in [alias.name for alias in node.names]:
            return find(node.module or "", name)
    raise LookupError(f"{module} has no {name}")


def exports(module: str) -> list[str]:
    """`__all__`, or else the public names that a module defines or imports as `x as x`."""
    tree = parsed(module)
    found = {definition.name: definition.node for definition in definitions(tree.body)}
    if isinstance(listed := found.get("__all__"), ast.Assign):
        return list(ast.literal_eval(listed.value))
    imports = [node for node in tree.body if isinstance(node, ast.ImportFrom)]
    again = [alias.name for node in imports for alias in node.names if alias.asname == alias.name]
    return [name for name in [*found, *again] if name[0] != "_" and len(name) > 1]


def signature(name: str, function: ast.FunctionDef) -> str:
    text = re.sub(r"^(self|cls)(, /)?(, )?", "", ast.unparse(function.args))
    text = re.sub(r"(?<=[\w\]])=(?!=)", " = ", text)
    returns = ast.unparse(function.returns) if function.returns else "None"
    static = {"staticmethod", "classmethod"} & set(map(ast.unparse, function.decorator_list))
    arrow = "" if returns == "None" else " -> " + returns.strip("'")
    return f"{'static ' if static else ''}{name}({text}){arrow}"


def declaration(definition: Definition) -> str:
    """One line of code that shows how a function, field or constant is used."""
    name = definition.name
    match definition.node:
        case ast.FunctionDef(decorator_list=decorators, returns=returns) as function:
            if returns and any(ast.unparse(d).endswith("property") for d in decorators):
                return f"{name}: {ast.unparse(returns)}"
            return signature(name, function)
        case ast.AnnAssign(annotation=annotation, value=value):
            if isinstance(value, ast.Call) and ast.unparse(value.func).endswith("field"):
                value = next((k.value for k in value.keywords if k.arg == "default"), None)
            elif isinstance(value, ast.Call) and ast.unparse(value.func) == "number":
                value = next(iter(value.args[1:]), None)
            return f"{name}: {ast.unparse(annotation)}{_assigned(value)}"
        case ast.Assign(value=value):
            return name + _assigned(value)
    return name


def _assigned(value: ast.expr | None) -> str:
    text = ast.unparse(value) if value else ""
    return f" = {text}" if 0 < len(text) <= 70 else ""


def prose(docstring: str) -> str:
    """A docstring as Markdown: lists of arguments get bullets, and formulas get a fence."""
    paragraphs = []
    for paragraph in re.split(r"\n\s*\n", docstring.strip()):
        if listed := FIELD_LISTS.fullmatch(paragraph):
            items = [bullet(name, text) for name, text in described(listed[2]).items()]
            paragraph = f"{listed[1]}:\n\n" + "\n".join(items)
        elif paragraph.startswith("    "):
            paragraph = f"```text\n{textwrap.dedent(paragraph)}\n```"
        paragraphs.append(paragraph)
    return "\n\n".join(paragraphs)


def described(listing: str) -> dict[str, str]:
    """The entries `name: text` of an indented list, whose texts may go on over deeper lines."""
    entries = re.findall(r"^ {4}([\w*]+): (.*(?:\n {8}.*)*)", listing, re.MULTILINE)
    return {name: " ".join(text.split()) for name, text in entries}


def bullet(code: str, docstring: str) -> str:
    first, _, rest = prose(docstring).partition("\n\n")
    if first == "Args:":
        first = ""
    line = f"- `{code}`" + (f": {' '.join(first.split())}" if first else "")
    return f"{line}\n\n{textwrap.indent(rest, '    ')}\n" if rest else line


@functools.cache
def released() -> list[tuple[str, str, str]]:
    """The module, name and member, which may be empty, of all that a release has promised."""
    texts = [path.read_text(encoding="utf-8") for path in sorted(SAMPLES.glob("*/names.txt"))]
    return re.findall(r"^([\w.]+):(\w+)(?:\.(\w+))?", "\n".join(texts), re.MULTILINE)


def is_released(name: str, member: str = "") -> bool:
    return any(line[1:] == (name, member) for line in released())


def marked(text: str, provisional: bool) -> str:
    """A docstring whose first paragraph says so, if it is provisional."""
    if not provisional or "Provisional" in text:
        return text
    first, gap, rest = text.partition("\n\n")
    return f"{first.strip()} Provisional.{gap}{rest}"


def omitted(name: str) -> list[str]:
    return str(CONTENTS["omitted"].get(name, "")).split()


def members(node: ast.ClassDef, attributes: dict[str, str], mark: bool) -> Iterator[str]:
    """A bullet for each field, property and method, but for overrides that say nothing new."""
    found = list(definitions(node.body))
    declared = {"__init__", *(definition.name for definition in found)}
    listed = [(name, name, text) for name, text in attributes.items() if name not in declared]
    for definition in found:
        name, member = definition.name, definition.node
        text = definition.text or attributes.get(name, "")
        if isinstance(member, ast.FunctionDef) and name == "__init__":
            if node.name != "Search":  # the core makes it
                listed.append((name, signature(node.name, member), text))
        elif isinstance(member, ast.FunctionDef) and node.bases and not text:
            continue
        elif name in OPERATORS or not name.startswith(("_", "test_")):
            listed.append((name, declaration(definition), text))
    for name, code, text in listed:
        if name not in omitted(node.name) and (text or name != "role"):
            # The samples do not list what only `__init__` sets.
            is_listed = name in declared and name[0] != "_"
            is_new = mark and is_listed and not is_released(node.name, name)
            yield bullet(code, marked(text, is_new))


def class_section(module: str, node: ast.ClassDef, docstring: str, mark: bool) -> Iterator[str]:
    attributes: dict[str, str] = {}
    for listed in FIELD_LISTS.finditer(docstring):
        is_fields = listed[1] == "Attributes"
        attributes |= described(listed[2]) if is_fields else {"__init__": listed[0]}
        docstring = docstring.replace(listed[0], "")
    bases = [base for base in map(ast.unparse, node.bases) if base not in PLAIN_BASES]
    is_old = is_released(node.name)
    parent = f" ({bases[0]})" if bases and module != "lagro.testing" else ""
    yield f"### `{module}.{node.name}`{parent}"
    yield prose(marked(docstring, mark and not is_old))
    yield "\n".join(members(node, attributes, mark and is_old))


def module_section(module: str, names: list[str], mark: bool) -> Iterator[str]:
    """A module's functions and constants, then its classes. `lagro`'s own each get a heading."""
    found = [find(module, name) for name in names]
    plain = [d for d in found if not isinstance(d.node, ast.ClassDef)]
    texts = [marked(d.text, mark and not is_released(d.name)) for d in plain]
    opening = ast.get_docstring(parsed(module)) or ""
    if module == "lagro":
        for definition, text in zip(plain, texts, strict=True):
            # Lines break between parameters alone.
            code = re.sub(r"(?<!,) |(?<=,) (?!\*|\w+:)", "\0", declaration(definition))
            code = textwrap.fill(code, WIDTH, subsequent_indent="    ", break_long_words=False)
            yield f"### `lagro.{definition.name}`"
            yield "```text\n" + code.replace("\0", " ") + "\n```"
            yield prose(text)
    elif plain or "\n" in opening:
        yield f"### `{module}`"
        yield prose(opening)
        yield "\n".join(map(bullet, map(declaration, plain), texts))
    for definition in found:
        if isinstance(definition.node, ast.ClassDef):
            yield from class_section(module, definition.node, definition.text, mark)


def slug(heading: str) -> str:
    return re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-"))


def other_names() -> str:
    """A row for each module that has a released name which the sections above do not show."""
    tables = runpy.run_path(str(CORE / "lagro" / "_released.py"))
    moved, renamed = tables["MOVED"], tables["RELEASED"]
    rows: dict[str, dict[str, str]] = {}
    for module, name, member in released():
        is_shown = (module, name) in shown()
        if is_shown and member in omitted(name):
            rows.setdefault(module, {})[f"{name}.{member}"] = ""
        elif not is_shown:
            rows.setdefault(module, {})[name] = ""
    for old, new in renamed.items():
        module, _, name = old.replace(".__init__", "").partition(":")
        if "._" not in new:
            rows.setdefault(module, {})[name] = f" → `{new.replace(':', '.')}`"
    lines = ["| module | names |", "|---|---|"]
    for module, names in sorted(rows.items()):
        now = f" → `{moved[module]}`" if module in moved else ""
        listed = ", ".join(f"`{name}`{new}" for name, new in sorted(names.items()))
        lines.append(f"| `{module}`{now} | {listed} |")
    return "\n".join(lines)


def entries(section: dict[str, list[str]]) -> Iterator[tuple[str, list[str]]]:
    """Each entry of a section is a module, for all its exports, or `module: name name`."""
    for entry in section["entries"]:
        module, _, names = entry.partition(":")
        yield module, names.split() or exports(module)


@functools.cache
def shown() -> set[tuple[str, str]]:
    """The module and name of everything that has a description."""
    listed = [entry for section in CONTENTS["sections"] for entry in entries(section)]
    return {(module, name) for module, names in listed for name in names}


def documented() -> set[tuple[str, str]]:
    """The same, with the names of the last table."""
    return shown() | {(module, name) for module, name, _ in released()}


def page() -> str:
    sections = CONTENTS["sections"]
    parts = [CONTENTS["opening"]]
    for reader, for_plugins in ("users", False), ("plugins", True):
        titles = [s["title"] for s in sections if s.get("for_plugins", False) == for_plugins]
        parts.append(f"For {reader}: " + ", ".join(f"[{t}](#{slug(t)})" for t in titles) + ".")
    for section in sections:
        parts += [f"## {section['title']}", section.get("text", "")]
        for module, names in entries(section):
            parts += module_section(module, names, section.get("for_plugins", False))
    parts += [CONTENTS["closing"], other_names()]
    return "\n\n".join(part.strip("\n") for part in parts if part.strip()) + "\n"


if __name__ == "__main__":
    (DOCS / "api.md").write_text(page(), encoding="utf-8")

"""Writes api.md from the docstrings, so that it reads on a code host as it does under mkdocs.

Run `python docs/reference.py` after changing a docstring or a signature that it shows. To publish a
name, add it to reference.toml. It is then released, and must keep working.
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
WIDTH = 100
FIELD_LISTS = re.compile(r"^(Attributes|Args|Raises|Returns):\n((?: {4}.*\n?)+)", re.MULTILINE)
OPERATORS = {"__contains__", "__getitem__", "__iter__", "__len__"}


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
                        yield Definition(name, node, "")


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
    text = textwrap.indent(prose(docstring), "    ").lstrip()
    return f"- `{code}`" + (f":\n    {text}" if text else "") + ("\n" if "\n\n" in text else "")


def members(node: ast.ClassDef, attributes: dict[str, str]) -> Iterator[str]:
    """A bullet for each field, property and method."""
    found = list(definitions(node.body))
    declared = {"__init__", *(definition.name for definition in found)}
    yield from (bullet(name, text) for name, text in attributes.items() if name not in declared)
    for definition in found:
        name, member = definition.name, definition.node
        text = definition.text or attributes.get(name, "")
        if isinstance(member, ast.FunctionDef) and name == "__init__":
            if node.name != "Search":  # the core makes it
                yield bullet(signature(node.name, member), text)
        elif name in OPERATORS or not name.startswith(("_", "test_")):
            yield bullet(declaration(definition), text)


def class_section(module: str, name: str, docstring: str, node: ast.ClassDef) -> Iterator[str]:
    attributes: dict[str, str] = {}
    for listed in FIELD_LISTS.finditer(docstring):
        is_fields = listed[1] == "Attributes"
        attributes |= described(listed[2]) if is_fields else {"__init__": listed[0]}
        docstring = docstring.replace(listed[0], "")
    yield f"{'###' if module == 'lagro' else '####'} `{module}.{name}`"
    yield prose(docstring)
    if bases := [f"`{base}`" for base in map(ast.unparse, node.bases) if base != "ABC"]:
        yield f"It derives from {' and '.join(bases)}."
    yield "\n".join(members(node, attributes))


def module_section(module: str, names: list[str]) -> Iterator[str]:
    """A module's functions and constants, then its classes. `lagro`'s own each get a heading."""
    elsewhere = {name: home for name in names if (home := shown_at(module, name)) != module}
    found = [find(module, name) for name in names if name not in elsewhere]
    plain = [d for d in found if not isinstance(d.node, ast.ClassDef)]
    if module == "lagro":
        for definition in plain:
            code = declaration(definition)
            if len(code) > WIDTH:  # then a line for each parameter
                code = re.sub(r"(?:(?<=\w\()|(?<=,) )(?=\*|\w+:)", "\n    ", code)
            yield f"### `lagro.{definition.name}`"
            yield f"```text\n{code}\n```"
            yield prose(definition.text)
    else:
        yield f"### `{module}`"
        yield prose(ast.get_docstring(parsed(module)) or "")
        if elsewhere:
            links = [f"[`{name}`](#{anchor(home, name)})" for name, home in elsewhere.items()]
            yield f"It also exports {', '.join(links)}."
        yield "\n".join(bullet(declaration(definition), definition.text) for definition in plain)
    for definition in found:
        if isinstance(definition.node, ast.ClassDef):
            yield from class_section(module, definition.name, definition.text, definition.node)


def shown_at(module: str, name: str) -> str:
    """Where the page describes a name that several modules export: `lagro`, or else its own."""
    node = find(module, name).node
    homes = sorted(m for m, n in documented() if n == name and find(m, n).node is node)
    return next((m for m in homes if m == "lagro" or node in parsed(m).body), homes[0])


def anchor(module: str, name: str) -> str:
    has_heading = module == "lagro" or isinstance(find(module, name).node, ast.ClassDef)
    return slug(f"{module}.{name}" if has_heading else module)


def slug(heading: str) -> str:
    return re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-"))


def earlier_names() -> str:
    rows = ["| earlier name | is now |", "|---|---|"]
    tables = runpy.run_path(str(CORE / "lagro" / "_released.py"))
    for old, new in (tables["MOVED"] | tables["RELEASED"]).items():
        old, new = old.replace(":", ".").replace(".__init__", ""), new.replace(":", ".")
        if old.endswith(")"):
            old, new = f"{old[:-1]}=)", f"{new}="
        rows.append(f"| `{old}` | `{new}` |")
    return "\n".join(rows)


def entries(section: dict[str, list[str]]) -> Iterator[tuple[str, list[str]]]:
    """Each entry of a section is a module, for all its exports, or `module: name name`."""
    for entry in section.get("entries", []):
        module, _, names = entry.partition(":")
        yield module, names.split() or exports(module)


@functools.cache
def documented() -> set[tuple[str, str]]:
    """The module and name of everything on the page."""
    listed = [entry for section in CONTENTS["sections"] for entry in entries(section)]
    return {(module, name) for module, names in listed for name in names}


def page() -> str:
    sections = CONTENTS["sections"]
    links = [f"- [{section['title']}](#{slug(section['title'])})" for section in sections]
    parts = [CONTENTS["opening"], "\n".join(links)]
    for section in sections:
        parts += [f"## {section['title']}", section.get("text", "")]
        for module, names in entries(section):
            parts += module_section(module, names)
    parts.append(earlier_names())
    return "\n\n".join(part.strip("\n") for part in parts if part.strip()) + "\n"


if __name__ == "__main__":
    (DOCS / "api.md").write_text(page(), encoding="utf-8")

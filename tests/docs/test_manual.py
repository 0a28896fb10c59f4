"""The manual's pages hold the code that runs, and name only what exists."""

import ast
import re
import runpy
from pathlib import Path
from pkgutil import resolve_name

import pytest

from truth.extensive import solve_extensive

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = {
    path: path.read_text(encoding="utf-8")
    for path in [*ROOT.glob("*.md"), *DOCS.rglob("*.md"), ROOT / "examples/gallery/README.md"]
}
SCRIPTS = sorted(DOCS.glob("examples/*.py"))
each_script = pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
each_script_to_run = pytest.mark.parametrize(
    "script",
    [pytest.param(s, id=s.stem, marks=[pytest.mark.slow] * ("pypsa" in s.stem)) for s in SCRIPTS],
)
reference = runpy.run_path(str(DOCS / "reference.py"))


def blocks(page, language=r"\w*"):
    found = re.findall(r"^```(\w*)\n(.*?)^```$", page, re.MULTILINE | re.DOTALL)
    return [code for name, code in found if re.fullmatch(language, name)]


def lines(*texts):
    """The lines that are not blank, between line ends, so that `in` matches whole lines."""
    return "".join(f"\n{line}" for text in texts for line in text.splitlines() if line) + "\n"


def pages_of(script):
    code = lines(script.read_text(encoding="utf-8"))
    return [page for page in PAGES.values() if code in lines(*blocks(page, "python"))]


@each_script
def test_a_page_holds_the_whole_script(script):
    assert pages_of(script), f"No page's Python blocks, one after the other, equal {script.name}."


@each_script_to_run
def test_a_script_prints_what_its_page_says(script, run_script):
    """A page says so in a comment after a `print`, or in a block after "prints:"."""
    names, printed = run_script(script)
    said = re.findall(r"print\(.*\)  # (.+)", script.read_text(encoding="utf-8"))
    for page in (page for page in pages_of(script) if "The script prints:" in page):
        said.append(blocks(page.partition("The script prints:")[2])[0])
    assert printed
    assert [text for text in said if text not in printed] == []
    if script.stem.startswith("depots"):
        assert names["result"].objective == pytest.approx(solve_extensive(names["problem"])[1])


@pytest.mark.parametrize("name", ["model.lp", "stages.aux", "uncertainty.par", "set.lp"])
def test_the_page_on_mps_files_holds_the_example(name):
    text = (ROOT / "plugins/lagro_models/example" / name).read_text(encoding="utf-8")
    assert text in blocks(PAGES[DOCS / "mps.md"])


def test_no_page_needs_mkdocs_to_be_whole():
    directive = re.compile(r"--8 ?< ?--|^:::|^!!!|\]\[lagro", re.MULTILINE)
    assert [path.name for path, page in PAGES.items() if directive.search(page)] == []


def test_links_lead_to_files():
    links = [
        (path, target)
        for path, page in PAGES.items()
        for target in re.findall(r"\]\(([\w./-]+\.\w+)[#)]", page)
    ]
    assert len(links) > 50
    assert [link for link in links if not (link[0].parent / link[1]).exists()] == []


def test_the_functions_of_the_paper_exist():
    page = PAGES[DOCS / "paper.md"]
    names = re.findall(r"`(lagro\w*(?:\.\w+)+)`", page)
    assert len(names) > 10
    assert all(callable(resolve_name(name)) for name in names)


def test_only_the_reference_shows_earlier_names():
    earlier = re.compile(r"search\.prices?\b|find_breach|excused_block|formulation\.adversary")
    texts = PAGES | {script: script.read_text(encoding="utf-8") for script in SCRIPTS}
    assert [path.name for path, text in texts.items() if earlier.search(text)] == ["api.md"]


def test_the_reference_is_current():
    is_current = reference["page"]() == PAGES[DOCS / "api.md"]
    assert is_current, "Run `python docs/reference.py`."


def test_the_reference_has_every_released_name():
    words = set(re.findall(r"\w+", PAGES[DOCS / "api.md"]))
    assert {name for _, name, _ in reference["released"]()} | set(
        resolve_name("lagro:__all__")
    ) <= words


def test_the_examples_import_only_documented_names():
    documented = reference["documented"]()
    documented |= {("lagro", name) for name in resolve_name("lagro:__all__")}
    folders = ROOT / "plugins" / "example_oracle", ROOT / "problems", ROOT / "examples", DOCS
    missing = set()
    for path in (path for folder in folders for path in folder.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            match node:
                case ast.ImportFrom(str(module), names) if module.split(".")[0] == "lagro":
                    missing |= {(module, alias.name) for alias in names} - documented
                case ast.Import(names):
                    missing |= {(a.name, "*") for a in names if a.name.startswith("lagro.")}
    assert not missing, f"Add to docs/reference.toml, or do without: {sorted(missing)}"


def test_every_field_of_a_record_for_plugins_is_described():
    page = PAGES[DOCS / "api.md"]
    records = re.findall(
        r"^### `(lagro\.(?:formulation|program|search).*)`.*\n((?:(?!^#).*\n)*)", page, re.M
    )
    bare = [
        f"{name}.{field}"
        for name, text in records
        for field in re.findall(r"^- `(\w+): [^`]*`$", text, re.MULTILINE)
    ]
    assert len(records) > 15
    assert not bare, f"Describe under `Attributes:`: {bare}"

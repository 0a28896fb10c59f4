"""SNDlib's XML format for networks."""

import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from lagro.files import read_text
from lagro_problems.network.builder import Builder
from lagro_problems.network.sndlib import unit_price
from lagro_problems.reading import MAX_BYTES, MAX_NUMBER, Line, Names, Notes, Source

MAX_TAGS = 2_000_000

_DECLARED = re.compile(r"\s*<\?xml[^>]*encoding=[\"']([\w.-]+)")


def read_xml(source: Source, network: Builder, notes: Notes, guesses: Sequence[str]) -> None:
    """`guesses` warn that the text's encoding was guessed, which XML can put right."""
    declared = _DECLARED.match(source.text)
    if guesses and declared and not declared[1].lower().startswith("utf"):
        source = Source(source.path, read_text(source.path, MAX_BYTES, encoding=declared[1]))
    else:
        notes.warnings += guesses
    root = _parse(source)
    if root.tag != "network" or root.find("demands") is None:
        raise source.error("expected an SNDlib <network> that holds <demands>")

    def line_of(element: Element) -> Line:
        return Line(source.path, int(element.attrib["line"]))

    def text(element: Element, tag: str) -> str:
        if not (found := element.findtext(tag, "").strip()):
            raise line_of(element).error(f"the <{element.tag}> has no <{tag}>")
        return found

    for node in root.iterfind("networkStructure/nodes/node"):
        line, at = line_of(node), node.find("coordinates")
        axes = [] if at is None else [text(at, "x"), text(at, "y")]
        position = [line.parse("a coordinate", axis, -MAX_NUMBER) for axis in axes]
        network.add_node(line, node.get("id", ""), position or None)
    for link in root.iterfind("networkStructure/links/link"):
        line, module = line_of(link), link.find("preInstalledModule")
        size = "0" if module is None else text(module, "capacity")
        modules = link.iterfind("additionalModules/addModule")
        price = unit_price(line, [(text(each, "capacity"), text(each, "cost")) for each in modules])
        installed = line.parse("the pre-installed capacity", size)
        ends = text(link, "source"), text(link, "target")
        network.add_link(line, link.get("id", ""), *ends, installed, price)
    names = Names("demand")
    for demand in root.iterfind("demands/demand"):
        line = line_of(demand)
        names.add(line, demand.get("id", ""))
        amount = line.parse("the demand", text(demand, "demandValue"))
        network.add_demand(line, text(demand, "source"), text(demand, "target"), amount)


def _parse(source: Source) -> Element:
    """The tree without namespaces, with each element's line in its attribute "line"."""
    if "<!DOCTYPE" in source.text:  # its entities could expand without limit
        raise source.error("the file has a DOCTYPE, which SNDlib's files do not")
    if source.text.count("<") > MAX_TAGS:
        raise source.error(f"the file is over the limit of {MAX_TAGS:,} XML tags")
    text = source.text.lstrip()  # XML allows nothing before its declaration
    above = source.text.count("\n", 0, len(source.text) - len(text))
    parser, tree = expat.ParserCreate(), TreeBuilder()
    parser.StartElementHandler = lambda tag, attributes: tree.start(
        tag.rpartition(":")[2], attributes | {"line": str(above + parser.CurrentLineNumber)}
    )
    parser.EndElementHandler = lambda tag: tree.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = tree.data
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        cut = "; it may be cut short" if cause in ("no element found", "unclosed token") else ""
        line = Line(source.path, above + error.lineno)
        raise line.error(f"the file is not valid XML: {cause}{cut}") from None
    return tree.close()

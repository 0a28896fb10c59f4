import pytest

import lagro
from lagro_problems import Network

# Ten units go from A to C: directly at 3 a unit, or through B at 1 + 1.
TRIANGLE = """\
?SNDlib native format; type: network; version: 1.0
NODES (
  A ( 0 0 )
  B ( 1 1 )  # a junction
  C ( 2 0 )
)
LINKS (
  AB ( A B ) 0 0 0 0 ( 5 5 100 20 )
  CB ( C B ) 4 0 0 0 ( 2 2 )
  AC ( A C ) 0 0 0 0 ( 10 30 )
)
DEMANDS (
  D1 ( A C ) 1 12 UNLIMITED
  D2 ( C A ) 1 2 UNLIMITED
)
ADMISSIBLE_PATHS (
  D1 (
    P ( AB CB )
  )
)
"""
NODES = "node,x,y\nA,0,0\nB,1,1\nC,2,0\n\n"
LINKS = "link,from,to,capacity,cost\nAB,A,B,-,1\nCB,C,B,4,1\nAC,A,C,0,3\n\n"
DEMANDS = "source,target,demand\nA,C,12\nC,A,2\n"
XML = """\
<?xml version="1.0" encoding="ISO-8859-1"?>
<network xmlns="http://sndlib.zib.de/network"><networkStructure><nodes>
<node id="A"><coordinates><x>0</x><y>0</y></coordinates></node>
<node id="B"><coordinates><x>1</x><y>1</y></coordinates></node>
<node id="C"><coordinates><x>2</x><y>0</y></coordinates></node>
</nodes><links>
<link id="AB"><source>A</source><target>B</target><additionalModules>
<addModule><capacity>5</capacity><cost>5</cost></addModule>
<addModule><capacity>100</capacity><cost>20</cost></addModule></additionalModules></link>
<link id="CB"><source>C</source><target>B</target>
<preInstalledModule><capacity>4</capacity><cost>9</cost></preInstalledModule><additionalModules>
<addModule><capacity>2</capacity><cost>2</cost></addModule></additionalModules></link>
<link id="AC"><source>A</source><target>C</target><additionalModules>
<addModule><capacity>10</capacity><cost>30</cost></addModule></additionalModules></link>
</links></networkStructure><demands>
<demand id="D1"><source>A</source><target>C</target><demandValue>12</demandValue></demand>
<demand id="D2"><source>C</source><target>A</target><demandValue>2</demandValue></demand>
</demands></network>
"""


@pytest.mark.parametrize(
    ("budget", "cost"),
    [
        (0, 10 + 6 + 20),
        (1, 10 + 6 + 30 + 30),
        (3, 10 + 6 + 30 + 30),  # A and C each keep a link, so both routes are never cut
    ],
)
def test_a_triangle(load, solve, budget, cost):
    assert solve(load("network", TRIANGLE, budget=budget)).objective == pytest.approx(cost)


def test_a_link_with_no_module_is_free_and_cannot_grow(load, solve):
    text = TRIANGLE.replace("0 0 0 0 ( 10 30 )", "7 0 0 0 ( )")
    assert solve(load("network", text, budget=0)).objective == pytest.approx(3 + 3 * 2)
    assert lagro.solve(load("network", text, budget=1)).status == "infeasible"


def test_the_answer_in_words(load, solve):
    text = TRIANGLE.replace("0 0 0 0 ( 10 30 )", "9 0 0 0 ( 10 5 )").replace(
        "( A B ) 0", "( A B ) 2"
    )
    assert Network().describe(solve(load("network", text, budget=1))) == [
        "Add capacity to 3 of 3 links, at a cost of 14.5: 8 on AB, 6 on CB and 1 on AC.",
        "Worst case: link AC fails.",
        "Then all demand is met over 2 links, at a flow cost of 20.",
    ]


@pytest.mark.parametrize(
    "text",
    [
        TRIANGLE.replace("NODES", "Nodes").replace("( A C )", "( a c )"),
        TRIANGLE.replace("( ", "(").replace(" )", ")"),
        TRIANGLE.replace("\n", ";\n"),
        TRIANGLE.replace("( 2 0 )", "( 2, 0 )"),
        TRIANGLE.partition("ADMISSIBLE")[0],
        XML,
        NODES + LINKS + DEMANDS,
        LINKS
        + "Nodes\n"
        + NODES.replace("y\n", "y,supply,demand\n")
        .replace("0,0\n", "0,0,10\n")
        .replace("2,0\n", "2,0,,10\n"),
        NODES + LINKS.replace("cost", "cost,demand").replace("0,3", "0,3,12") + ",C,A,,,2\n",
    ],
    ids=range(9),
)
def test_a_network_however_it_is_written(load, content, text):
    assert content(load("network", text)) == content(load("network", TRIANGLE))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("( C B )", "( C X )", "line 9: unknown node 'X'"),
        ("( C A )", "( Y A )", "line 14: unknown node 'Y'"),
        ("( C B )", "( C C )", "line 9: the link joins node 'C' to itself"),
        ("C ( 2 0 )", "A ( 2 0 )", "line 5: duplicate node name 'A', also on line 3"),
        ("AC (", "AB (", "line 10: duplicate link name 'AB'"),
        ("B ) 4", "B ) -4", "line 9: the pre-installed capacity is -4"),
        ("( 2 2 )", "( 0 2 )", "line 9: the first module's capacity is 0"),
        ("( 2 2 )", "( 2 )", "line 9: expected 'NAME . SOURCE TARGET"),
        ("1 12", "1 1,200", "line 13: the demand is '1,200', which is not a number"),
        (")\nLINKS", "LINKS", "line 6: the NODES section above is not closed"),
        (TRIANGLE[TRIANGLE.index("  D2") :], "", "line 13: the file ends inside .* cut short"),
        (TRIANGLE[TRIANGLE.index("DEMANDS") :], "", "line 11: .* no DEMANDS section"),
        (TRIANGLE, "nodes\n" + TRIANGLE, "line 1: expected an SNDlib section"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_file_is_refused_with_its_line_and_cause(load, old, new, message):
    with pytest.raises(lagro.InputError, match=f"input.txt, {message}"):
        load("network", TRIANGLE.replace(old, new))


def test_a_node_with_no_link_must_have_no_demand(load):
    text = TRIANGLE.replace("C ( 2 0 )", "C ( 2 0 )\n  Z")
    assert len(load("network", text).about["nodes"]) == 4
    with pytest.raises(lagro.InputError, match="line 6: node 'Z' has a demand, but no link"):
        load("network", text.replace("( C A )", "( C Z )"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LINKS, "line 1: the network has links but no demands. Add a column 'demand'"),
        (LINKS + DEMANDS.replace("C,A", "C,Z"), "line 8: unknown node 'Z'"),
        (LINKS.replace("0,3", ",") + DEMANDS, "line 4: the row has no capacity, cost or demand"),
        (LINKS + "node,demand\nA,-9\nC,10\n", "the nodes demand 10 and supply 9"),
        (XML.replace("<target>B</target>", "", 1), "line 7: the <link> has no <target>"),
        (XML[:-30], "line 17: the file is not valid XML.* cut short"),
        (XML.replace("<network ", '<!DOCTYPE a [<!ENTITY b "c">]><network '), "DOCTYPE"),
    ],
    ids=range(7),
)
def test_bad_tables_and_xml_are_refused(load, text, message):
    with pytest.raises(lagro.InputError, match=f"input.txt.*{message}"):
        load("network", text)


def test_a_folder_holds_a_file_for_each_table(load, content, tmp_path):
    for name, text in {"nodes": NODES, "links": LINKS, "traffic": DEMANDS}.items():
        (tmp_path / f"{name}.csv").write_text(text)
    assert content(lagro.load("network", tmp_path)) == content(load("network", TRIANGLE))


def test_xml_is_read_in_the_encoding_that_it_declares(load):
    text = XML.replace("ISO-8859-1", "ISO-8859-2").replace('"AB"', '"Łódź"')
    problem = load("network", text, "iso-8859-2")
    assert (problem.about["links"][0]["name"], problem.warnings) == ("Łódź", ())


def test_demands_that_cancel_are_told(load):
    some = load("network", TRIANGLE)
    assert not some.warnings
    assert "of 14 in the file, 10 is left" in some.about["read"][-1]
    (warning,) = load("network", TRIANGLE.replace("1 2 UN", "1 12 UN")).warnings
    assert "demands cancel: of 24 in the file, nothing is left" in warning


def test_a_link_that_is_listed_in_both_directions_is_told(load):
    problem = load("network", "source,target,cost,demand\nA,B,1,5\nB,A,1,\n")
    assert [link["name"] for link in problem.about["links"]] == ["A-B", "B-A"]
    assert "B-A" in problem.warnings[0]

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


def test_a_link_with_no_module_is_free_and_cannot_grow(load, solve, backend):
    text = TRIANGLE.replace("0 0 0 0 ( 10 30 )", "7 0 0 0 ( )")
    assert solve(load("network", text, budget=0)).objective == pytest.approx(3 + 3 * 2)
    assert lagro.solve(load("network", text, budget=1), backend=backend).status == "infeasible"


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
    ],
)
def test_a_network_however_it_is_written(load, text):
    assert load("network", text).about == load("network", TRIANGLE).about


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

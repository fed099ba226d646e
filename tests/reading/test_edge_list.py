import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dltm_gpu import InputError
from tests.networks import arcs, pairs, said

CLEAN = "Source,Target,Weight\nZoë A,Bob,1.5\nBob,Cy,2\nCy,Zoë A,1200.25\nDee,Bob,4\n"
EXPECTED = [("Zoë A", "Bob", 1.5), ("Bob", "Cy", 2), ("Cy", "Zoë A", 1200.25), ("Dee", "Bob", 4)]
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
ROWS = [line.split(",") for line in CLEAN.splitlines()]


def written(rows, mark=","):
    return "".join(mark.join(row) + "\n" for row in rows)


SAVED = {
    "clean": CLEAN,
    **{
        page: CLEAN.encode(page)
        for page in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "stray byte": CLEAN.encode().replace("ë".encode(), b"\xeb", 1),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "unicode text": written(ROWS, "\t").replace("\n", "\r\n").encode("utf-16"),
    "pipes": written(ROWS, "|"),
    "decimal commas": SEMICOLONS,
    "thousands points": SEMICOLONS.replace("1200", "1.200"),
    "thousands commas": CLEAN.replace("1200.25", '"1,200.25"'),
    "sep line": "sep=;\n" + SEMICOLONS,
    "empty rows": CLEAN.replace("\nBob", "\n\n  \n,,\nBob") + ",,\n\n",
    "stray spaces": written(ROWS, " , ").replace("\n", " \n "),
    "title": "Who knows whom,,\n,,\n" + CLEAN,
    "bare title": "Who knows whom, 2024\n\n" + SEMICOLONS,
    "title without header": "Who knows whom\n\n" + written(ROWS[1:]),
    "comments": '# Exported "today\n% by us\n' + CLEAN + "# end\n",
    "no header": written(ROWS[1:]),
    "header in a comment": "# " + written(row[::-1] for row in ROWS),
    "all quoted": written([f'"{cell}"' for cell in row] for row in ROWS),
    "quoted after spaces": written(([f'"{cell}"' for cell in row] for row in ROWS), ", "),
    "reversed columns": written(row[::-1] for row in ROWS).replace("Source", "SOURCE"),
    "empty last column": written([*row, ""] for row in ROWS),
    "pandas index": written([str(place - 1) if place else "", *row] for place, row in enumerate(ROWS)),
    "pandas without names": ",0,1,2\n" + written([str(place), *row] for place, row in enumerate(ROWS[1:])),
    "R write.table": '"from" "to" "weight"\n'
    + written(([f'"{p + 1}"', f'"{u}"', f'"{v}"', w] for p, (u, v, w) in enumerate(ROWS[1:])), " "),
    "R default names": "V1,V2,V3\n" + written(ROWS[1:]),
    "joined files": "\ufeff" + written(ROWS[:3]) + "\ufeff" + written([ROWS[0], *ROWS[3:]]),
    "separate accent": CLEAN.replace("Cy,Zoë", "Cy,Zoe\u0308"),
    "no-break space": CLEAN.replace("Cy,Zoë A", "Cy,Zoë\u00a0A"),
    "code fence": f"```csv\n{CLEAN}```\n",
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_clean_result(read, way):
    assert arcs(read(SAVED[way], directed=True)) == EXPECTED


@pytest.mark.parametrize(("page", "word"), [("cp1251", "Москва"), ("cp932", "表ソ東京"), ("gbk", "北京")])
def test_other_code_pages_are_asked_for_and_then_read(read, page, word):
    data = f"{word},b\nb,c\n".encode(page)
    with pytest.raises(InputError, match=f"encoding=.*{page} gives '{word}'"):
        read(data)
    assert read(data, encoding=page).labels == (word, "b", "c")


@pytest.mark.parametrize(
    ("text", "expected", "notice"),
    [
        ("007 7\n7 12345678901234567890\n", [("007", "7", 1), ("7", "12345678901234567890", 1)], ""),
        ("1 \t2\n  2   3  # why\n", [("1", "2", 1), ("2", "3", 1)], ""),
        ("1 2 0,5\n2 3 1,25\n", [("1", "2", 0.5), ("2", "3", 1.25)], "decimal commas"),
        ("a;b;1,234\n", [("a", "b", 1.234)], "decimal commas"),
        ("id_1,id_2\n1,2\n", [("1", "2", 1)], ""),
        ("who whom\n1 2\n2 3\n", [("1", "2", 1), ("2", "3", 1)], "as a header"),
        ("My own network\n1 2\n2 3\n", [("1", "2", 1), ("2", "3", 1)], "above the table"),
        ("My network\n1 2 5\n2 3 6\n", [("1", "2", 5), ("2", "3", 6)], "above the table"),
        ("source,target\nsource,a\n", [("source", "a", 1)], ""),
        ("node1 node2\nnode2 node3\n", [("node1", "node2", 1), ("node2", "node3", 1)], "as data"),
        ("node1 node2\nnode3 node4\n", [("node3", "node4", 1)], "as a header"),
        ("from,to,weight,x,y\n" + "1,2,1,4,5\n" * 5, [("1", "2", 5)], "Merged 4"),
        ("a b 0,5\nb c 2\n", [("a", "b", 0.5), ("b", "c", 2)], "decimal commas"),
        ("Ann Lee\t7\nBo Li\t7\n", [("Ann Lee", "7", 1), ("Bo Li", "7", 1)], ""),
        ("x y\na b\nb c\n", [("x", "y", 1), ("a", "b", 1), ("b", "c", 1)], "nowhere else"),
        ("u v\nv w\n", [("u", "v", 1), ("v", "w", 1)], ""),
        ("a b 1\na c 2\ni b 3\n", [("a", "b", 1), ("a", "c", 2), ("i", "b", 3)], "column 3 as weights"),
        ("1 2 1700000000\n2 3 1700000060\n", [("1", "2", 1), ("2", "3", 1)], "looks like times"),
        ("1,2,2024-01-02\n2,3,2024-01-03\n", [("1", "2", 1), ("2", "3", 1)], "looks like times"),
        ("from,to,timestamp\n1,2,1700000000\n", [("1", "2", 1)], "'timestamp' went unused"),
        (
            "1 2 {'a': 9, 'weight': 2}\n2 3 {'weight': np.float64(0.5)}\n",
            [("1", "2", 2), ("2", "3", 0.5)],
            "",
        ),
        ("1,2,{'weight': 2, 'a': 'x'}\n", [("1", "2", 2)], ""),
        ("1 2 {}\n2 3 {'cost': 4}\n", [("1", "2", 1), ("2", "3", 1)], "'cost' is not used"),
        ("#a,#b\n#b,c\n", [("#a", "#b", 1), ("#b", "c", 1)], ""),
        ("source,target\nann,bob\n#cats,ann\n", [("ann", "bob", 1), ("#cats", "ann", 1)], ""),
        ("1 2\n#2 3\n2 4\n", [("1", "2", 1), ("2", "4", 1)], "as comments"),
        ('5" nail,b\nb,"Weird Al" Y\n', [('5" nail', "b", 1), ("b", '"Weird Al" Y', 1)], ""),
        ("% asym unweighted\n1 2 1 99\n1 2 1 100\n", [("1", "2", 1)], "Dropped 1 repeated edge"),
        ("% bip unweighted\n1 1\n2 1\n", [("L1", "R1", 1), ("L2", "R1", 1)], "bipartite"),
        ("Eve,b\nb,eve\n", [("Eve", "b", 1), ("b", "eve", 1)], "'Eve' is not 'eve'"),
        ("1,2.0\n2,3.0\n", [("1", "2", 1), ("2", "3", 1)], "such as 2.0 as 2"),
        ("a,2.0\n2,a\n", [("a", "2.0", 1), ("2", "a", 1)], "'2.0' is not '2'"),
        (",a,b,c\na,0,2,0\nb,0,0,3\nc,0,0,0\n", [("a", "b", 2), ("b", "c", 3)], "adjacency matrix"),
        ("0 1 0\n0 0 1\n0 0 0\n", [("1", "2", 1), ("2", "3", 1)], "adjacency matrix"),
        ("0 1 5\n1 2 5\n2 0 5\n", [("0", "1", 5), ("1", "2", 5), ("2", "0", 5)], ""),
        (
            "3 3\n1 2\n2 3\n1 3\n",
            [("1", "2", 1), ("1", "3", 1), ("2", "3", 1)],
            "numbers of vertices and edges",
        ),
    ],
)
def test_guesses_are_right_and_said(read, text, expected, notice):
    network = read(text, directed=True)
    assert arcs(network) == expected
    assert notice in said(network)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("# nothing\n", "no edges"),
        ("source,target\n", "header=False"),
        ("1 2\n\n3\n4 5\n", "line 3: '3' is not an edge"),
        ("a b\nb c\nNew York c\n", "line 3: .*delimiter="),
        ("1\t2\t3\t4\n" * 300 + "1\t2\t\t4\n", "line 301: the weight is missing"),
        ("a b x\nb c y\n", "line 1: .*no weight"),
        ("source,target\na,b\nLee, Ann,b\n", "line 3: .*quotes"),
        ('a,b\nb,"c\nc,d\n', "line 2: the quotes"),
        ("a,b,1\nb,c,-2\n", "line 2: .*negative.*weights=.unit"),
        ("a,b,inf\nb,c,2\n", "line 1: .*infinite"),
        ("a,b,n/a\nc,d,2\n", "line 1: .*not a number"),
        ('a,b,"1,234"\n', "decimals or thousands"),
        ("Target,Type,Weight\na,Directed,1\n", "cannot tell the two ends"),
        ("source,target,type\na,b,Directed\nb,c,Both\n", "line 3: .*directed=True"),
        ("<!DOCTYPE html><html></html>", "web page"),
        ('{"nodes": [], "links": []}', "no vertices"),
        ("1 2 3\n" * 20 + "1 2", "line 21: the weight is missing, here alone"),
    ],
)
def test_broken_and_ambiguous_files_are_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("opening", "directed"),
    [
        ("", False),
        ("# Directed graph: x.txt\n", True),
        ("# Undirected graph: x.txt\n", False),
        ("% asym unweighted\n", True),
        ("% sym unweighted\n", False),
    ],
)
def test_comments_declare_direction_and_flags_override_it(read, opening, directed):
    assert read(opening + "1 2\n").arcs == 2 - directed
    assert read(opening + "1 2\n", directed=not directed).arcs == 1 + directed


def test_gephi_types_may_mix(read):
    network = read("Id,Type,Target,Source\n0,Directed,b,a\n1,undirected,c,b\n")
    assert pairs(network) == [("a", "b"), ("b", "c"), ("c", "b")]


def test_flags_settle_the_guesses(read):
    assert read("source target\n", header=False).labels == ("source", "target")
    assert read("x y\na b\n", header=True).labels == ("a", "b")
    assert read("a b:c,d\n", delimiter=":").labels == ("a b", "c,d")
    assert arcs(read("1 2 1700000000\n", weights="3"))[0][2] == 1700000000
    assert arcs(read("from,to,weight,Cost\n1,2,3,4\n", weights="cost"))[0][2] == 4
    assert arcs(read("1 2 {'weight': 3, 'cost': 4}\n", weights="cost"))[0][2] == 4
    assert arcs(read("1 2 -5\n", weights="unit"))[0][2] == 1
    assert read("0 1 0\n0 0 1\n0 0 0\n", format="csv").labels == ("0", "1")
    with pytest.raises(InputError, match="no column 'price'"):
        read("from,to,weight\n1,2,3\n", weights="price")


LABELS = st.text('ab ,;"\t\né#', min_size=1, max_size=5).map(lambda text: f"x{text}x")


@given(st.lists(st.tuples(LABELS, LABELS), min_size=1, max_size=12), st.sampled_from(",;\t"), st.booleans())
def test_any_csv_that_python_writes_is_read_across_blocks(read, edges, delimiter, quote_all):
    text = io.StringIO()
    quoting = csv.QUOTE_ALL if quote_all else csv.QUOTE_MINIMAL
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows([("source", "target"), *edges])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("dltm_gpu.reading.text.splitting.BLOCK", 64)
        network = read(text.getvalue(), directed=True, delimiter=delimiter)
    assert network.labels == tuple(dict.fromkeys(label for edge in edges for label in edge))
    assert set(pairs(network)) == {(u, v) for u, v in edges if u != v}


def test_lines_are_counted_through_blocks(read, monkeypatch):
    monkeypatch.setattr("dltm_gpu.reading.text.splitting.BLOCK", 50)
    with pytest.raises(InputError, match="line 601:"):
        read("1 2 3\n\n" * 300 + "1 2 x\n")

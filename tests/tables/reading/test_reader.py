"""Every spelling of a table reads as the clean one does, and a doubtful one is refused."""

import gzip
import io
import json
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from refquad import RefquadError, limits
from refquad.tables.checking.check import check_table
from refquad.tables.reading import decoding
from refquad.tables.reading.reader import parse_table, read_table

FIXTURES = Path(__file__).parents[1] / "fixtures"
CLEAN = "x1,x2,weight\n0,0.5,-0.25\n0.75,1,1.125\n1,0,0.125\n"
BODY = CLEAN.partition("\n")[2]
ROWS = [[0, 0.5, -0.25], [0.75, 1, 1.125], [1, 0, 0.125]]
NODES, WEIGHTS = [row[:2] for row in ROWS], [row[2] for row in ROWS]
X, Y = map(list, zip(*NODES, strict=True))


def rows_of(table):
    columns = [*table.axes, *([table.weights] if table.weights else [])]
    return [[Fraction(str(entry.value)) for entry in row] for row in zip(*columns, strict=True)]


def each_line(template, text=CLEAN):
    return "".join(template.format(*line.split(",")) + "\n" for line in text.splitlines())


def numbered(names, template="{},{}"):
    lines = [template.format(i, line) for i, line in enumerate(BODY.splitlines(), start=1)]
    return "\n".join([names, *lines])


SPELLINGS = {
    "clean": CLEAN,
    "no header": BODY,
    "no last newline": CLEAN.strip(),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "runs of tabs": CLEAN.replace(",", "\t\t"),
    "whitespace": each_line("  {}   {} \t{} "),
    "spaces after commas": CLEAN.replace(",", ", "),
    "no-break spaces": CLEAN.replace(",", "\xa0,"),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";"),
    "semicolons, decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "spaces, decimal commas": BODY.replace(",", " ").replace(".", ","),
    "quotes, decimal commas": each_line('"{}","{}","{}"').replace(".", ","),
    "empty outer columns": each_line(",{},{},{},,"),
    "Markdown": each_line("| {} | {} | {} |").replace("\n", "\n|---|:--|--:|\n", 1),
    "title": "Table 3: degree 2, from 1971,,\n\n" + CLEAN,
    "title in brackets": "[Rule A]\n" + CLEAN,
    "title and no header": "A rule for the square\n" + BODY,
    "title as wide as a row": "Rule of 1971\n" + CLEAN.replace(",", " "),
    "number of rows first": "3\n" + BODY,
    "comments": "# 1,2,3\n% a\n! b\n// c\n" + CLEAN.replace("5\n", "5 # d\n#0,0,0\n"),
    "empty rows": CLEAN.replace("\n", "\n\n,,\n \t\n"),
    "letter case": CLEAN.upper(),
    "ornamented names": "$x_1$,$x_2$,Weight (w)\n" + BODY,
    "unknown names": "alpha,beta,gamma\n" + BODY,
    "weights first": each_line("{2},{0},{1}"),
    "weights first, other names": "Weight,Node 1,Node 2\n" + each_line("{2},{0},{1}", BODY),
    "axes out of order": each_line("{1},{2},{0}"),
    "header in a comment": "# w x y\n" + each_line("{2} {0} {1}", BODY),
    "a column of remarks": "Rule 1\nx,y,w,note\n" + BODY.replace("\n", ',"ok, 2x"\n', 2),
    "a column of labels": "name x y w\n" + each_line("P {} {} {}", BODY),
    "a code fence": f"```csv\n{CLEAN}```\n",
    "row numbers": numbered("No.,x,y,w"),
    "pandas": numbered(",x,y,w"),
    "R": numbered('"x" "y" "w"', '"{}" {}').replace(",", " "),
    "fractions": "0,1/2,-1/4\n3/4,1,9/8\n1,0,1/8",
    "Fortran": " 0.0D0 5.0D-1 -2.5d-1\n .75 +1. 1.125E+00\n 1 -0 1.25Q-1",
    "Unicode minus": CLEAN.replace("-", "−"),
    "JSON rows": json.dumps(ROWS),
    "JSON nodes and weights": json.dumps({"Weights": WEIGHTS, "NODES": NODES, "by": "me"}),
    "JSON of shape (d, n)": json.dumps({"points": [X, Y], "w": WEIGHTS}),
    "JSON with a comment and a fence": f"```json\n// rule 1\n{json.dumps(ROWS)}\n```",
    "JSON columns": json.dumps({"w": WEIGHTS, "y": Y, "x": X}),
    "JSON records": json.dumps([{"node": row[:2], "weight": row[2]} for row in ROWS]),
    "JSON flat records": json.dumps(
        [{"node": i, "x1": x, "x2": y, "w": w} for i, (x, y, w) in enumerate(ROWS)]
    ),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_a_spelling_reads_as_the_clean_file(name):
    assert rows_of(parse_table(SPELLINGS[name].encode())) == ROWS


@pytest.mark.parametrize("text", ["Stützstellen\n" + CLEAN, BODY, json.dumps(ROWS)], ids=range(3))
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_an_encoding_reads_as_the_clean_file(text, encoding):
    assert rows_of(parse_table(text.encode(encoding))) == ROWS


@pytest.mark.parametrize(
    ("text", "d", "rows"),
    [
        (CLEAN, 2, ROWS),
        (each_line("{},{}"), 2, NODES),
        ("0\n0,5\n1", 1, [[0], [0.5], [1]]),
        ("node\n0\n1", 1, [[0], [1]]),
        ("0,1/2\n1,1/2", 1, [[0, 0.5], [1, 0.5]]),
        ("[0, 0.5]", 1, [[0], [0.5]]),
        (json.dumps({"nodes": NODES}), 2, NODES),
    ],
)
def test_nodes_need_no_weights_where_d_is_given(text, d, rows):
    assert rows_of(parse_table(text.encode(), d=d)) == rows


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no rows"),
        ("x,w\n", "line 1 reads 'x,w'"),
        ("0.5\n0.25\n", "at least 2 numbers"),
        (CLEAN + "1,2\n", "line 5 has 2 entries and line 2 has 3"),
        (CLEAN + "Total,,1\n", "line 5: 'Total' is not a number"),
        (CLEAN + CLEAN, "line 5: 'x1' is not a number"),
        (CLEAN.replace("0.75", ""), "line 3: an entry is empty"),
        (CLEAN.replace("0.75", "nan"), "line 3: 'nan' is not a number"),
        (CLEAN.replace("0.75", "#DIV/0!"), "line 3: '#DIV/0!' is not a number"),
        (CLEAN.replace("1.125", "112.5%"), "line 3: '112.5%' is not a number"),
        # A damaged first row must not pass for a title or a header.
        (CLEAN.replace("0.5", "O.5"), "line 2: 'O.5' is not a number"),
        (BODY.replace("0.5", "O.5"), "line 1: 'O.5' is not a number"),
        (BODY.replace("0.5", ""), "line 1: an entry is empty"),
        ("0;0.5;1\n" + BODY, "line 1: '0;0.5;1' is not a number"),
        ("0.5\n0,0.5\n1,0.5", "line 1 is too short"),
        ("x;w\n0.5;1,234\n", "line 2.*decimal mark"),
        ("x,w\n0,25,0,5\n0,75,0,5\n", "line 1 names 2 columns, but the rows have 4"),
        (numbered(""), "line 2: the first column may be row numbers"),
        ("0,1,2\n", "line 1 may be column numbers"),
        ("x,w,weight\n" + BODY, "line 1: more than one column is named as the weights"),
        ("x,x1,w\n" + BODY, "line 1: two columns name the same axis"),
        ("x,w,error\n" + BODY, "line 1: the column 'error' is neither"),
        ("Weights and nodes\n" + BODY.replace(",", " "), "line 1: the column 'and' is neither"),
        ("x,y,z\n" + BODY, "has no weights"),
        ("0,1e99999\n", "line 1: .*past the limit"),
        ('{"nodes": [0, 1],\n "weights": [1,]}', "line 2, column .*not valid JSON"),
        ('{"nodes": [0, 1], "weights": [1]}', "one list has 1 entries and another 2"),
        ('{"nodes": [0], "weights": [1], "Weights": [2]}', "occurs twice"),
        ('{"nodes": [0], "weights": [NaN]}', "'NaN' is not a number"),
        ('{"nodes": [0], "weights": [true]}', "row 1 must hold numbers"),
        ('{"nodes": [0]}', "has no weights"),
        ('{"format": "refquad-table", "version": 4}', "upgrade refquad"),
        ('{"format": "refquad-table", "version": 1, "shift": "symbolic"}', "symbolic shift"),
        ("[[0, 1], [1]]", "row 2 has 1 entries"),
        pytest.param("[" * 100_000, "nested too deeply", id="nested"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_place(text, message):
    with pytest.raises(RefquadError, match=message):
        parse_table(text.encode())


def test_a_refusal_names_the_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("t.gz").write_bytes(gzip.compress(CLEAN.encode(), mtime=0))
    for path, cause in [("t.gz", "not a text file"), ("none", "No such file"), (".", "readable")]:
        with pytest.raises(RefquadError, match=f"'{path}': .*{cause}"):
            read_table(path)
    monkeypatch.setattr(decoding.limits, "FILE_BYTES", limits.Limit("the bytes", 10, "shorten"))
    with pytest.raises(RefquadError, match="past the limit on the bytes"):
        read_table("t.gz")


@pytest.mark.parametrize(
    ("name", "rows", "cell", "digits"),
    [
        ("grid.csv", "0 0 1/3;0 1/2 -1/3;0 1 1/6;1/2 0 -1/3;1/2 1/2 1;1 0 1/6", None, None),
        ("shifted.json", "1/6 3/8 1/12;1/6 7/8 1/4;2/3 3/8 2/3", "cube", None),
        ("grid-16-digits.csv", "0 0 T;0 .5 -T;0 1 S;.5 0 -T;.5 .5 1;1 0 S", None, None),
        ("simplex-16-digits.json", "0 0 0;0 .5 S;0 1 0;.5 0 S;.5 .5 S;1 0 0", "simplex", 16),
    ],
)
def test_tables_written_by_release_0_1_0_open_whole(name, rows, cell, digits):
    rows = rows.replace("T", ".3333333333333333").replace("S", ".1666666666666667")
    table = read_table(str(FIXTURES / f"0.1.0-{name}"))
    assert rows_of(table) == [list(map(Fraction, row.split())) for row in rows.split(";")]
    assert (table.cell, table.digits) == (cell, digits)


PIECES = st.sampled_from(
    [*'0123,;.\t\n\r "#/-|[]{}:eD\0é', "1/3", "0.167", "1e400", "x", "w", '"nodes"', "null"]
)
JSON_VALUES = st.recursive(
    st.sampled_from([0, 1, 0.5, 1 / 3, "1/3", "", None, True, "refquad-table", "simplex"]),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(["nodes", "weights", "x", "y", "format", "version", "cell", "digits"]),
            inner,
        )
    ),
    max_leaves=12,
)


@st.composite
def damaged_tables(draw):
    text = draw(
        st.sampled_from([*SPELLINGS.values(), (FIXTURES / "0.1.0-shifted.json").read_text()])
    )
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(text)))
        text = text[:start] + draw(PIECES) + text[start + draw(st.integers(0, 3)) :]
    return text


TEXTS = damaged_tables() | st.lists(PIECES).map("".join) | JSON_VALUES.map(json.dumps)


@settings(derandomize=True, deadline=None, max_examples=800)
@given(TEXTS.map(str.encode) | st.binary(), st.sampled_from([None, None, 1, 2]))
def test_any_content_gives_a_table_or_a_refusal(content, d):
    with suppress(RefquadError):
        table = parse_table(content, d=d)
        assert len(rows_of(table)) >= 1
        if d is None:
            assert json.loads(check_table(table).to_json())["rows"] == len(table.weights)


@pytest.mark.parametrize(
    "header", ["# weight node", "# w x\n#", "# w x\n# ------", "w x\n[-] [m]", "w,x"]
)
def test_a_header_that_puts_the_weights_first_is_never_dropped(header):
    table = parse_table(f"{header}\n1/6 0\n2/3 1/2\n1/6 1\n".encode())
    assert [entry.text for entry in table.weights] == ["1/6", "2/3", "1/6"]


def test_row_numbers_may_be_out_of_order():
    table = parse_table(b"i,node,weight\n2,1/2,2/3\n1,0,1/6\n3,1,1/6\n")
    assert [[entry.text for entry in axis] for axis in table.axes] == [["1/2", "0", "1"]]


GAUSS = "0.2113,0.5\n0.7887,0.5\n"


@pytest.mark.parametrize(
    "text",
    [
        ",0,1\n0,0.2113,0.5\n1,0.7887,0.5\n",
        "        0    1\n0  0.2113  0.5\n1  0.7887  0.5\n",
        "2 1 3\n" + GAUSS,
        "2\nx,w\n" + GAUSS,
        "Gauss\n1 2 3\n" + GAUSS.replace(",", " "),
        "i\tweight - wi\tabscissa - xi\n1\t0.5\t0.2113\n2\t0.5\t0.7887\n",
        "i weight - wi abscissa - xi\n1 0.5 0.2113\n2 0.5 0.7887\n",
        "Weight (w) Node (x)\n0.5 0.2113\n0.5 0.7887\n",
        "weight,alpha,remark\n0.5,0.2113,ok\n0.5,0.7887,ok\n",
        "weight alpha\n0.5 0.2113\n0.5 0.7887\n",
        "# W L1\n0.5 0.2113\n0.5 0.7887\n",
        "w,λ1\n0.5,0.2113\n0.5,0.7887\n",
    ],
)
def test_headings_of_other_programs_and_of_books(text):
    assert rows_of(parse_table(text.encode())) == rows_of(parse_table(GAUSS.encode()))


@pytest.mark.parametrize("text", ["u v w weight\n2 3 5 7", "Weight,U,V,W\n7,2,3,5"])
def test_w_is_a_coordinate_beside_u_v_and_the_weights(text):
    table = parse_table(text.encode())
    assert [column[0].value for column in (*table.axes, table.weights)] == [2, 3, 5, 7]


@pytest.mark.parametrize(
    "save",
    [
        lambda file: np.save(file, ROWS),
        lambda file: np.savez(file, ROWS),
        lambda file: np.savez(file, NODES, WEIGHTS),
        lambda file: np.savez_compressed(file, Points=np.float32(NODES), w=WEIGHTS, degree=2),
    ],
)
def test_numpy_files(save):
    save(file := io.BytesIO())
    assert rows_of(parse_table(file.getvalue())) == ROWS
    with pytest.raises(RefquadError):
        parse_table(file.getvalue()[:-30])


def test_a_pickle_is_never_loaded():
    np.savez(file := io.BytesIO(), nodes=np.array([Fraction(1, 2)]), weights=[1])
    with pytest.raises(RefquadError, match="plain arrays"):
        parse_table(file.getvalue())

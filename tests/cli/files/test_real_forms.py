"""Distance files and count tables as programs write them, and the quick reader against the careful one."""

import contextlib
import io
import re
import textwrap
from itertools import combinations, permutations, product
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

import treeprune as tp
from treeprune._cli.files import settings, table
from treeprune._cli.files.delimited import Text, require_few_cells_in
from treeprune._cli.files.matrix import read_matrix
from treeprune._cli.files.settings import Settings
from treeprune._cli.files.table_items import read_table

CASES = Path(__file__).parent / "cases"
DISTANCES = ["phylip-square.dist", "phylip-lower.dist", "phylip-ten-letters.dist", "r-printed.txt", "upper.csv"]
DISTANCES += ["matrix.meg", "pairs.csv"]
TABLES = ["geo-series.txt", "counts.gct", "numeric-gene-ids.tsv", "hidden-sheet.xlsx"]


@pytest.mark.parametrize("name", DISTANCES + TABLES)
def test_each_programs_file_gives_the_three_clusters(run, name):
    out, err = run(f"cut {CASES / name} -k 3 {'--distances' * (name in DISTANCES)}")
    assert [line[-1] for line in out.splitlines()[1:]] == list("000111222") and "warning" not in err
    assert name in TABLES or out.splitlines()[-1] == "lime,2"


def test_a_few_features_that_dwarf_the_others_are_named(run):
    file = CASES / "feature-counts.txt"
    assert re.search("warning: Start, End carry over 99%.*--columns.*--standardize", run(f"cut {file} -k 3")[1])
    for flags in ("--standardize", "--columns a.bam:d.bam", "--columns Start,a.bam"):
        assert "warning" not in run(f"cut {file} -k 3 {flags}")[1]


def test_a_formula_that_was_never_calculated_is_no_zero(run):
    assert re.search("cell C2.*never calculated.*save it", run(f"cut {CASES / 'formulas.xlsx'} -k 3", status=2)[1])
    assert "1 column" in run(f"cut {CASES / 'formulas.xlsx'} -k 3 --columns 2")[1]


N = 7
SQUARE = squareform(pdist(np.random.default_rng(0).normal(size=(N, 2)))).round(4)
CELLS = [[f"{value:.4f}" for value in row] for row in SQUARE]
WORDS, NUMBERS = list("abcdefg"), [str(number) for number in range(1, N + 1)]
SPACED = ["New York", "Datsun 710", "b", "Fiat X1-9", "silver fir", "c d e", "Merc 230"]
SHAPES = {
    "square": lambda i: range(N),
    "lower": lambda i: range(i + 1),
    "below": lambda i: range(i),
    "upper": lambda i: range(i, N),
    "above": lambda i: range(i + 1, N),
}


def assert_reads(text, names):
    items = read_matrix(Text("file", text), Settings())
    assert items.ids == names and items.values.tolist() == SQUARE.tolist()


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("names", [None, WORDS, NUMBERS], ids=["unnamed", "words", "numbers"])
@pytest.mark.parametrize("top", ["", "count", "header"])
@pytest.mark.parametrize(("mark", "padding"), [(" ", None), ("\t", None), (",", None), (",", ""), ("\t", "NA")])
def test_any_triangle_with_or_without_names_a_count_or_a_header(shape, names, top, mark, padding):
    rows = [[CELLS[i][j] if j in SHAPES[shape](i) else padding for j in range(N)] for i in range(N)]
    rows = [[*(names or [])[i : i + 1], *(cell for cell in row if cell is not None)] for i, row in enumerate(rows)]
    first = {"": [], "count": [[str(N)]], "header": [[""] * bool(names and mark != " ") + (names or WORDS)]}[top]
    text = "".join(mark.join(row) + "\n" for row in first + rows)
    if names is NUMBERS and not top and shape in ("below", "above"):
        # Whole numbers in the first column may be distances, so the right answer or the question will do.
        with contextlib.suppress(tp.TreePruneError):
            assert_reads(text, NUMBERS)
        assert read_matrix(Text("file", text), Settings(id="1")).values.tolist() == SQUARE.tolist()
    else:
        assert_reads(text, names or (WORDS if top == "header" else NUMBERS))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("names", [WORDS, NUMBERS, SPACED], ids=["words", "numbers", "spaced"])
@pytest.mark.parametrize("width", [30, 99])
def test_phylip_with_names_in_ten_columns_and_rows_that_wrap(shape, names, width):
    rows = [" ".join(CELLS[i][j] for j in SHAPES[shape](i)) for i in range(N)]
    lines = [name.ljust(10) + "\n ".join(textwrap.wrap(row, width)) for name, row in zip(names, rows)]
    assert_reads(f"    {N}\n" + "\n".join(lines), names)


@pytest.mark.parametrize("names", [WORDS, NUMBERS, SPACED], ids=["words", "numbers", "spaced"])
@pytest.mark.parametrize("per_block", [2, 3, 4, 9])
@pytest.mark.parametrize("is_dist", [True, False], ids=["dist", "matrix"])
def test_what_r_prints_in_blocks(names, per_block, is_dist):
    lines, width = [], max(map(len, names))
    for left in range(0, N - is_dist, per_block):
        columns = range(left, min(left + per_block, N - is_dist))
        rows = [("", [names[j] for j in columns])]
        rows += [(names[i], [CELLS[i][j] if j < i or not is_dist else "" for j in columns]) for i in range(is_dist, N)]
        lines += [
            " ".join([name.ljust(width), *(cell.rjust(max(6, len(names[j]))) for cell, j in zip(cells, columns))])
            for name, cells in rows
        ]
    assert_reads("\n".join(lines), names)


def test_megas_upper_right_and_a_square_with_a_blank_diagonal():
    names = "".join(f"[{i + 1}] #{name}\n" for i, name in enumerate(WORDS))
    rows = "".join(f"[{i + 1}] {' '.join(CELLS[i][i + 1 :])}\n" for i in range(N))
    assert_reads(
        f"#MEGA\n!Title x;\n!Format DataType=distance\n DataFormat=UpperRight;\n{names}[ 1 2 3]\n{rows}", WORDS
    )
    assert_reads("".join(f"{name},{','.join(row)}\n" for name, row in zip(WORDS, CELLS)).replace("0.0000", "-"), WORDS)


def pair_lines(pairs, names=WORDS, line="{},{},{}\n"):
    return "".join(line.format(names[i], names[j], CELLS[i][j]) for i, j in pairs)


@pytest.mark.parametrize("pairs", [combinations, permutations, lambda items, _: product(items, items)])
@pytest.mark.parametrize("names", [WORDS, NUMBERS, SPACED], ids=["words", "numbers", "spaced"])
@pytest.mark.parametrize("header", ["", "from,to,d\n"])
def test_a_list_of_pairs_has_each_once_or_both_ways(pairs, names, header):
    assert_reads(header + pair_lines(pairs(range(N), 2), names), names)


def test_a_list_of_pairs_may_have_more_columns():
    assert_reads(pair_lines(product(range(N), repeat=2), line="{}\t{}\t{}\t0\t9/1000\n"), WORDS)
    assert_reads('"","Var1","Var2","value"\n' + pair_lines(combinations(range(N), 2), line='"9",{},{},{}\n'), WORDS)


ONCE = pair_lines(combinations(range(N), 2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (re.sub(r"c,e,.*\n", "", ONCE), "no distance for the pair 'c', 'e'"),
        (re.sub(r"a,b,.*\n", "a,b,NA\n", ONCE), "no distance for the pair 'a', 'b'"),
        ("p,q,d\n" + re.sub(r"a,b,.*\n", "a,b,#DIV/0!\n", ONCE), "line 2, column 3.*not a number"),
        (re.sub(r"(?m)^(.,.),(.*)", r"\2,\1", ONCE), "Names must come first"),
        (ONCE + "e,c,99\n", "line 22: the pair 'e', 'c' has two values"),
        (ONCE + "a,a,1\n", "to itself must be 0"),
        (ONCE.replace("b,c,", "b,c,-"), "'b', 'c'.*negative"),
        ("".join(f"{WORDS[i]},{','.join(CELLS[i][i + 1 + (i == 2) :])}\n" for i in range(N)), "nor an upper triangle"),
    ],
)
def test_a_fault_among_distances_is_named(text, message):
    with pytest.raises(tp.TreePruneError, match=message):
        read_matrix(Text("file", text), Settings())


def test_gct_states_its_size():
    text = "#1.2\n2\t2\nName\tDescription\ta\tb\n11\t7157\t1\t2\n12\t672\t3\t4\n"
    items = read_table(Text("file", text), Settings())
    assert (items.ids, items.values.tolist()) == (["11", "12"], [[1, 2], [3, 4]])
    with pytest.raises(tp.TreePruneError, match="promises 3 rows"):
        read_table(Text("file", text.replace("2\t2", "3\t2", 1)), Settings())


ROWS = [
    [f"s{row}", f"{value:.5f}", str(row * 7 % 60 + 1), "xy"[row % 2]]
    for row, value in enumerate(np.linspace(-3, 3, 60))
]
CLEAN = "name,x,n,kind\n" + "".join(",".join(row) + "\n" for row in ROWS)
QUICK = {
    "clean": CLEAN,
    "spaces": CLEAN.replace(",", " "),
    "titles": "# a remark\nA title\n\n" + CLEAN.replace(",", "\t"),
    "quoted ids": re.sub(r"s\d+", r'"\g<0>"', CLEAN),
    "no ids": re.sub(r"(?m)^\w+,", "", CLEAN),
    "numeric ids": CLEAN.replace("\ns", "\n"),
    "no header": CLEAN.partition("\n")[2],
}
LATE = [
    "s,NA,1,x",
    "s,1.5,1.000,x",
    "s,1,2",
    "s,1,2,x,9",
    "# s,1,2,x",
    "",
    "s,nan,1,x",
    "s,1e999,1,x",
    '"s,t",1,2,x',
    "s,1_0,1,x",
]
LATE += ["s,0x1,1,x", " s ,1 , 2,x", ",1,2,x", "Total,0,1830,x", "s,\u0661,1,x", "!Series_title,1,2,x"]


@pytest.mark.parametrize(
    "text", [*QUICK.values(), *(f"{CLEAN}{line}\nt,1,2,x\n" for line in LATE)], ids=[*QUICK, *LATE]
)
@pytest.mark.parametrize(
    "flags", [{}, {"id": "2"}, {"classes": "kind", "weights": "n"}, {"transpose": True}, {"drop_missing": True}]
)
def test_the_quick_reader_gives_the_careful_ones_result_and_messages(text, flags, monkeypatch, recwarn):
    def outcome(head_lines):
        monkeypatch.setattr(table, "HEAD_LINES", head_lines)
        monkeypatch.setattr(table, "LEAST_CHARACTERS", 0)
        recwarn.clear()
        with contextlib.redirect_stderr(io.StringIO()) as said:
            try:
                result = [
                    np.asarray(part).tolist()
                    for part in vars(read_table(Text("file", text), Settings(**flags))).values()
                ]
            except tp.TreePruneError as error:
                result = str(error)
        return result, said.getvalue()

    assert outcome(1000) == outcome(20)
    assert text not in QUICK.values() or table.parsed_by_pandas(Text("file", text), Settings(**flags)) is not None


@pytest.mark.parametrize("mark", [" ", "   ", "|", ","])
def test_too_many_cells_are_refused_before_the_text_is_split(mark, monkeypatch):
    monkeypatch.setattr(settings, "MOST_CELLS", 1000)
    require_few_cells_in(Text("file", (mark.join(["1.5"] * 10) + "\n") * 100))
    with pytest.raises(tp.TreePruneError, match="cells, the limit"):
        require_few_cells_in(Text("file", (mark.join(["1.5"] * 10) + "\n") * 101))


WHOLE = squareform([26, 39, 6, 17, 8, 20])


@pytest.mark.parametrize(
    "text",
    [
        "26 39 6\n17 8\n20",
        ",26,39,6\n,,17,8\n,,,20\n,,,",
        "NA,26,39,6\nNA,NA,17,8\nNA,NA,NA,20\nNA,NA,NA,NA",
        "4\n1 26 39 6\n2 17 8\n3 20\n4",
        "1 2 3 4\n26 39 6\n17 8\n20",
    ],
)
def test_the_first_row_of_a_triangle_of_counts_is_no_header(text):
    items = read_matrix(Text("file", text), Settings())
    assert (items.ids, items.values.tolist()) == (NUMBERS[:4], WHOLE.tolist())


def test_counts_beside_numbers_that_could_be_names_draw_the_question():
    with pytest.raises(tp.TreePruneError, match="names or distances"):
        read_matrix(Text("file", "1 26 39 6\n2 17 8\n3 20\n4"), Settings())


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("stems", [["Strain"] * 4, ["Sp nov"] * 4, ["Strain", "Type", "Line", "Clone"]])
@pytest.mark.parametrize("scale", [1, 100])
def test_phylip_names_may_end_in_a_number(shape, stems, scale):
    names = [f"{stem} {number}" for number, stem in enumerate(stems, 1)]
    rows = [" ".join(f"{WHOLE[i, j] / scale:g}" for j in SHAPES[shape](i) if j < 4) for i in range(4)]
    items = read_matrix(Text("file", "4\n" + "\n".join(map("{:10} {}".format, names, rows))), Settings())
    assert (items.ids, items.values.tolist()) == (names, (WHOLE / scale).tolist())


def test_a_melted_frame_may_have_rs_row_names():
    text = '"","Var1","Var2","value"\n"1","b","a",0.1\n"2","c","a",0.4\n"3","c","b",0.3'
    items = read_matrix(Text("file", text), Settings())
    assert (items.ids, squareform(items.values).tolist()) == (["b", "a", "c"], [0.1, 0.3, 0.4])


def test_an_accent_spelled_in_two_ways_names_one_item():
    names = ["\u00e9", *WORDS[1:]]
    assert_reads(pair_lines(combinations(range(N), 2), names).replace("\u00e9,g", "e\u0301,g"), names)

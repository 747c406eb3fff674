import gzip
import io
import json
import re

import numpy as np
import openpyxl
import pytest
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import pdist

import treeprune as tp
from treeprune._cli.files import settings
from treeprune._cli.files.opening import read_file

IDS = ["José", "007", "New York", "NA"]
POINTS = np.array([[1.5, 1200.25], [-2.75, 1300.5], [10.125, 25000], [11.5, 26000.5]])
CLEAN = "name,x,y\nJosé,1.5,1200.25\n007,-2.75,1300.5\nNew York,10.125,25000\nNA,11.5,26000.5\n"
BODY = CLEAN.partition("\n")[2]
BARE = re.sub(r"(?m)^[^,]*,", "", BODY)
SITES = ["S 0", "S 1", "S 2", "S 3"]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
COUNTED = ["1", "2", "3", "4"]


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def npy(array):
    np.save(content := io.BytesIO(), array)
    return content.getvalue()


def numbered(header, ids):
    return header + "".join(f"{name},{line}\n" for name, line in zip(ids, BARE.splitlines()))


ROWS = [[name, *point] for name, point in zip(IDS, POINTS.tolist())]
FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode()),
    "decimal commas": GERMAN,
    "points between thousands": GERMAN.replace("1200", "1.200").replace("25000", "25.000"),
    "spaces between thousands": GERMAN.replace("1200", "1\u00a0200").replace("25000", "25 000"),
    "commas between thousands": CLEAN.replace("1200.25", '"1,200.25"').replace("25000", '"25,000"'),
    "declared delimiter": "sep=|\n" + CLEAN.replace(",", "|"),
    "runs of spaces": CLEAN.replace(",", "   "),
    "single spaces and quotes": GERMAN.replace(";", " ").replace("New York", '"New York"'),
    "quotes and stray spaces": re.sub(r"[^,\n]+", r' "\g<0>" ', CLEAN),
    "titles and comments": 'Trial 3, 2024,,\n\n# a "remark, with, commas\n' + CLEAN + "# the end\n",
    "no header": BODY,
    "empty rows and columns": re.sub(r"(?m)^(.+)$", r",\1,,\n,,,,,", CLEAN),
    "pandas row names": ",x,y\n" + BODY,
    "pandas numbered columns": ",0,1\n" + BODY,
    "r row names": '"x","y"\n' + BODY,
    "a header behind a hash": "# made by a tool\n#OTU ID,x,y\n" + BODY,
    "a column of text": CLEAN.replace("\n", ",word\n"),
    "xlsx": workbook([["Notes only"]], [["A title"], [], ["name", "x", "y"], *ROWS]),
    "qiime types": "sample-id,x,y\n#q2:types,numeric,numeric\n" + BODY,
    "a gene table with numeric columns": "gene,0,24\n" + BODY,
    "a hash as a title": (numbered("#,x,y\n", "4321"), list("4321")),
    "aligned, with spaces in titles": (numbered("     the x  y\n", "0123").replace(",", "    "), list("0123")),
    "aligned, with spaces in ids": (numbered("     x  y\n", SITES).replace(",", "  "), SITES),
    "a title that is one word short": ("Results\n" + BARE.replace(",", " "), COUNTED),
    "no ids": ("x,y\n" + BARE, COUNTED),
    "numpy savetxt": ("# x y\n" + BARE.replace(",", " "), COUNTED),
    "npy": (npy(POINTS), COUNTED),
    "numeric ids": (numbered("INDEX,x,y\n", ["9", "8", "7.0", "6"]), ["9", "8", "7.0", "6"]),
    "r numeric row names": (numbered("x,y\n", "5678"), list("5678")),
    "pandas numeric index": (numbered(",0,1\n", "0123"), list("0123")),
    "padded ids": (numbered("code,x,y\n", ["01", "02", "03", "10"]), ["01", "02", "03", "10"]),
    "ids with a hash": (numbered("name,x,y\n", ["#1", "#2", "#3", "#4"]), ["#1", "#2", "#3", "#4"]),
    "semicolons in ids": (numbered("taxon,x,y\n", ["a;b", "a;c", "d;e", "d;f"]), ["a;b", "a;c", "d;e", "d;f"]),
}


def assert_same_result(run, content, ids, flags=""):
    out, err = run(f"cut data -k 2 --format json {flags}", {"data": content})
    assert json.loads(out) == [{"id": name, "cluster": label} for name, label in zip(ids, [0, 0, 1, 1])]
    options = {"metric": "euclidean"} if "--distances" in flags else {}
    assert f"{tp.prune(linkage(POINTS, 'average'), POINTS, k=2, **options).loss:,.2f}" in err
    return err


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_files_result(run, form):
    content, ids = FORMS[form] if isinstance(FORMS[form], tuple) else (FORMS[form], IDS)
    assert "4 rows and 2 columns" in assert_same_result(run, content, ids)


def test_flags_choose_and_turn_the_table(run):
    assert_same_result(
        run,
        "gene," + "\n".join(map(",".join, zip(*(map(str, row) for row in ROWS)))).replace("\n", "\ng,"),
        IDS,
        "--transpose",
    )
    wider = "z,y,x,who\n" + "".join(f"{i},{y},{x},{name}\n" for i, (name, x, y) in enumerate(ROWS))
    assert "left out: z" in assert_same_result(run, wider, IDS, "--id WHO --columns 2:x")
    russian = CLEAN.replace("José", "Иван").encode("cp1251")
    assert_same_result(run, russian, ["Иван", *IDS[1:]], "--encoding cp1251")


def test_what_is_left_out_or_doubtful_is_said(run):
    table = "x,note,y,patient_id\n" + "".join(f"{x},word,{y},{i}\n" for i, (x, y) in enumerate(POINTS)) + "3,w,NA,4\n"
    err = assert_same_result(run, table, list("0123"), "--drop-missing")
    assert "left out: note (text)" in err and "Dropped 1 row with missing values: line 6" in err
    assert "pass --id 1" in run("cut t -k 2", {"t": numbered("", "0123")})[1]
    assert "ID_2," in run("cut t -k 2 --transpose", {"t": "gene,ID_1,ID_2\ng,1,2\nh,4,3\n"})[0]
    assert "looks like a total" in run("cut t -k 2", {"t": CLEAN + "Total,20.375,53501.25\n"})[1]


def triangle(names, diagonal, separator=","):
    distances = np.linalg.norm(POINTS[:, None] - POINTS, axis=2)
    rows = [[*names[i : i + 1], *map(str, distances[i, : 4 if diagonal is None else i + diagonal])] for i in range(4)]
    return "".join(separator.join(row) + "\n" for row in rows)


LETTERS = list("abcd")
MATRICES = {
    "square": (triangle([], None), COUNTED),
    "both names": (",a,b,c,d\n" + triangle(LETTERS, None), LETTERS),
    "numeric names": (",0,1,2,3\n" + triangle(list("0123"), None), list("0123")),
    "header alone": ("A title\na,b,c,d\n" + triangle([], None), LETTERS),
    "decimal commas": ("a;b;c;d\n" + triangle(LETTERS, None, ";").replace(".", ","), LETTERS),
    "triangle": (triangle([], 1), COUNTED),
    "triangle without diagonal": (triangle([], 0), COUNTED),
    "padded triangle": (",a,b,c,d\n" + triangle(LETTERS, 1).replace("0.0\n", "0.0,,,\n"), LETTERS),
    "phylip": ("   4\n" + triangle(LETTERS, 0, " "), LETTERS),
    "wrapped phylip": ("4\n" + re.sub(r"(?m)^(\S+ \S+ \S+) ", "\\1\n ", triangle(LETTERS, None, " ")), LETTERS),
    "zeros above": ("".join(line + ",0" * (3 - i) + "\n" for i, line in enumerate(triangle([], 1).split())), COUNTED),
    "r dist": ("  a b c\n" + triangle(LETTERS, 0, " ")[2:], LETTERS),
    "condensed npy": (npy(pdist(POINTS)), COUNTED),
}


@pytest.mark.parametrize("form", MATRICES)
def test_each_form_of_distance_matrix(run, form):
    assert_same_result(run, *MATRICES[form], "--distances")


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        (CLEAN.replace("1300.5", ""), "", r"line 3, column 3 \(y\).*--drop-missing"),
        (CLEAN.replace("1300.5", "oops"), "--drop-missing", r"line 3, column 3 \(y\): 'oops'"),
        (CLEAN.replace("1.5,12", "oops,12"), "", "line 2, column 2"),
        (BODY.replace("1.5,12", "oops,12"), "", "line 1, column 2.*--header"),
        (BODY.replace("1.5,1200.25", "NA,NA"), "", "line 1, column 2.*missing"),
        ("x,y\n" + BARE.replace("-2.75", "#DIV/0!"), "", "line 3, column 1"),
        ("x\noops\n1\n2\n3\n", "", "line 2, column 1.*--skip"),
        (CLEAN.replace("1300.5", "1e999"), "", "too large"),
        (CLEAN.replace("1300.5", "1,300.5"), "", "line 3: it has 4 cells"),
        (CLEAN.replace("007", '"007'), "", "line 3.*quote"),
        ("a;x\np;1,234\nq;5,678\n", "", "line 2, column 2.*--decimal"),
        ("a;x\np;1,5\nq;2.5\n", "", "line 3, column 2.*decimal mark"),
        ("x\n1,5\n2,5\n3,5\n", "", "--decimal.*--delimiter"),
        ("land,2019,2020\n" + BODY, "", "--header or --no-header"),
        (CLEAN.replace("José", "Иван").encode("cp1251"), "", "line 2.*--encoding"),
        (CLEAN.encode() + b"\xff,1,2\n", "", "line 6 has a byte"),
        (gzip.compress(CLEAN.encode())[:-9], "", "damaged gzip"),
        (workbook(ROWS)[:-40], "", "damaged"),
        (npy(np.array([{}])), "", "array of numbers"),
        (npy([[1, 2], [np.nan, 3]]), "", "row 2, column 1"),
        ("", "", "empty"),
        ("0,1\n3,20\n5,31\n17,12\n8,45\n", "", "--no-header"),
        ("Wine,400.5,450.5\nw1,1,2\nw2,3,1\nw3,2,2\n", "", "--no-header"),
        ("a 1,5\nb 2,25\nc 7,5\n", "", "--delimiter space"),
        ("town\tpeople\na\t1.200\nb\t950\n", "", "line 2, column 2.*--decimal"),
        ("101\n205 13\n33 3 10\n", "--distances", "--id 1"),
        (workbook([["x"], [1], [2], ["=1+1"]]), "", "line 4, column 1.*'=1"),
        ("((a,b),c;", "", "Bad Newick"),
        (CLEAN, "--columns x,z", "no column 'z'"),
        (",a,b\na,0,1\nb,2,0\n", "--distances", "not symmetric.*row 'a', column 'b'"),
        ("0,1,2\n1,0\n2,3,0\n", "--distances", "not a square or lower-triangular"),
        ("1\n2 .5\n3 .4 .3\n", "--distances", "--id 1, or --id none"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_a_doubtful_file_names_the_cause(run, content, flags, message):
    assert re.search(message, run(f"cut data -k 2 {flags}", {"data": content}, status=2)[1])


def test_flags_settle_doubtful_files(run):
    assert "1,2.0," in run("path d --decimal , --loss inertia", {"d": "x\n1,5\n2,5\n3,5\n"})[0]
    assert_same_result(run, "land,2019,2020\n" + BODY, IDS, "--header")
    assert_same_result(run, "one,two,three\n" + CLEAN, IDS, "--skip 1")


def test_input_past_a_limit_is_refused(run, tmp_path, monkeypatch):
    with open(tmp_path / "big.csv", "wb") as file:
        file.truncate(settings.MOST_BYTES + 1)
    assert "512 MiB" in run("path big.csv", status=2)[1]
    assert "limit for building a tree" in run("path a.npy", {"a.npy": npy(np.zeros(200_001))}, status=2)[1]
    (tmp_path / "packed").write_bytes(gzip.compress(b"1,2\n" * 1000))
    for limit in ("MOST_CELLS", "MOST_BYTES"):
        monkeypatch.setattr(settings, limit, 1500)
        with pytest.raises(tp.TreePruneError, match="cells, the limit" if limit == "MOST_CELLS" else "MiB, the limit"):
            read_file(str(tmp_path / "packed"), settings.Settings())

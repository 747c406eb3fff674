import csv
import io
import json

import numpy as np
import pytest

import treeprune as tp
from oracles import blobs

FIVE = {"t": "id,x,kind\n=a,13,@p\nb,0,q\nc,10,@p\nd,1,q\ne,3,@p\n"}


def test_stability_gives_the_librarys_numbers(start, tmp_path):
    points, _ = blobs(spread=2)
    files = {"p": "x,y\n" + "".join(f"{x},{y}\n" for x, y in points)}
    flags = "-k 3 --min-size 4 --linkage ward --resamples 12 --seed 1 --jobs 2 --plot s.svg --summary s.json"
    out, err = start(f"stability p {flags}", files)
    expected = tp.stability(points, k=3, min_size=4, linkage="ward", n_resamples=12, seed=1)
    header, *rows = csv.reader(io.StringIO(out))
    assert header == ["id", "cluster", "confidence"] and str(expected) in err
    np.testing.assert_array_equal([float(row[2] or "nan") for row in rows], expected.confidence)
    assert [row["jaccard"] for row in json.loads((tmp_path / "s.json").read_text())] == expected.jaccard.tolist()
    assert "Jaccard" in (tmp_path / "s.svg").read_text()


def test_the_summary_has_ids_and_keeps_them_text(run, tmp_path):
    run("cut t -k 2 --classes kind --summary s.csv --heatmap h.svg", FIVE)
    assert (tmp_path / "s.csv").read_text().splitlines() == [
        "cluster,size,loss,node,height,exemplar,class,purity",
        "0,2,9.0,7,3.0,'=a,'@p,1.0",
        f"1,3,14.0,6,2.5,d,q,{2 / 3}",
    ]
    assert all(f"<!-- {text} -->" in (tmp_path / "h.svg").read_text() for text in ("=a", "x", "@p"))


@pytest.mark.parametrize(
    ("files", "flags", "exemplars"),
    [
        ({"t": ",a,b,c\na,0,1,9\nb,1,0,8\nc,9,8,0\n"}, "--distances", ["a", "c"]),
        ({"t": "id,x\nc,9\nb,1\na,0\n", "n": "((a,b),c);"}, "--tree n", ["c", "b"]),
        ({"t": "id,top,x\na,A,0\nb,A,1\nc,B,9\n"}, "--hierarchy top", ["a", "c"]),
    ],
)
@pytest.mark.slow
def test_every_kind_of_input_has_a_summary_and_a_heatmap(run, tmp_path, files, flags, exemplars):
    run(f"cut t -k 2 --summary s.json --heatmap h.png {flags}", files)
    assert [row["exemplar"] for row in json.loads((tmp_path / "s.json").read_text())] == exemplars
    assert (tmp_path / "h.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("stability t", "give -k"),
        ("stability n -k 2", "cannot use a given one"),
        ("cut n -k 2 --heatmap h.png", "FILE has none"),
        ("cut t -k 2 --heatmap h.txt", "--heatmap h.txt: the name must end in"),
        ("cut t -k 2 --summary t", "is an input"),
        ("cut t -k 2 --summary s.xlsx", "--summary writes CSV"),
        ("cut t -k 2 --summary s.csv -o s.csv", "the same file"),
    ],
)
def test_bad_flags_are_refused(run, words, cause):
    assert cause in run(words, FIVE | {"n": "((a:1,b:1):1,c:2);"}, status=2)[1]

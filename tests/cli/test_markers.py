"""The flags --markers and --cluster-columns."""

import csv
import json

import numpy as np
import pytest
from matplotlib import pyplot

import treeprune as tp
from treeprune import plot
from treeprune._cli import main
from treeprune._cli.flags import parse_flags

NUMBERS = "id,x,y,z\na,0,9,1\nb,1,7,0\nc,8,1,9\nd,9,0,7\n"
MIXED = "id,=size,kind,day\na,1,=x,2020-01-01\nb,,=x,2020-01-02\nc,8,q,2021-01-01\nd,10,q,2021-01-02\n"


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Runs a command on the table `t` in this process, and writes its files."""
    monkeypatch.chdir(tmp_path)

    def write(words, table):
        (tmp_path / "t").write_text(table)
        (tmp_path / "n").write_text("((d:1,c:1):1,(b:1,a:1):1);")
        main._run(parse_flags([*words.split(), "-o", "out.csv"]))

    return write


def test_the_markers_of_a_mixed_table_keep_text_as_text(write, tmp_path):
    write("cut t -k 2 --metric gower --markers m.csv", MIXED)
    header, *rows = csv.reader((tmp_path / "m.csv").read_text().splitlines())
    assert header == ["cluster", "feature", "value", "inside", "outside", "score"]
    first = {(row[1], row[2]): [float(cell) for cell in row[3:]] for row in rows if row[0] == "0"}
    assert first["'=size", ""] == pytest.approx([1, 9, -8 / np.std([1, 8, 10])])
    assert first["kind", "'=x"] == [1, 0, 2]
    write("cut t -k 2 --metric gower --markers m.json", MIXED)
    assert "=x" in [row["value"] for row in json.loads((tmp_path / "m.json").read_text())]


@pytest.mark.parametrize(
    "words",
    [
        "cut t -k 2",
        "cut t -k 2 --tree n",
        "cut t -k 2 --tree n --metric gower",
        "cut t -k 2 --sequence --loss inertia",
        "stability t -k 2 --resamples 2 --seed 0",
        "significance t --min-rows 4 --simulations 20 --level 0.9 --seed 0",
    ],
)
def test_each_route_gives_the_means_of_its_own_clusters(write, tmp_path, words):
    write(f"{words} --markers m.json", NUMBERS)
    labels = {row["id"]: int(row["cluster"]) for row in csv.DictReader((tmp_path / "out.csv").read_text().splitlines())}
    found = json.loads((tmp_path / "m.json").read_text())
    means = {row["cluster"]: row["inside"] for row in found if row["feature"] == "x"}
    assert means == {labels["a"]: 0.5, labels["d"]: 8.5}


def test_like_columns_stand_together_in_the_heatmap(command):
    result, warnings = command("cut t -k 2 --heatmap h.png --cluster-columns 2", NUMBERS)
    figure = result.draw_heatmap(plot)
    pyplot.close(figure)
    names = "".join(label.get_text() for label in figure.axes[-2].get_xticklabels())
    assert names in ("yxz", "yzx", "xzy", "zxy") and figure.axes[0].get_xlabel() == "3 columns in 2 clusters"
    assert warnings == []


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("cut n -k 2 --markers m.csv", "FILE has only a tree"),
        ("cut d -k 2 --distances --markers m.csv", "FILE has only distances"),
        ("cut t -k 2 --markers t", "is an input"),
        ("cut t -k 2 --tree n --markers n", "is an input"),
        ("cut t -k 2 --markers m.csv --summary m.csv", "the same file"),
        ("cut t -k 2 --markers m.xlsx", "--markers writes CSV"),
        ("cut t -k 2 --cluster-columns 2", "Name its file with --heatmap"),
        ("cut t -k 2 --heatmap h.png --cluster-columns 4", "only 3 features"),
        ("cut d -k 2 --distances --heatmap h.png --cluster-columns 2", "FILE has only distances"),
    ],
)
def test_bad_flags_are_refused_and_write_nothing(write, tmp_path, words, cause):
    (tmp_path / "d").write_text(",a,b,c\na,0,1,9\nb,1,0,8\nc,9,8,0\n")
    with pytest.raises(tp.TreePruneError, match=cause):
        write(words, NUMBERS)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["d", "n", "t"]
    assert (tmp_path / "t").read_text() == NUMBERS

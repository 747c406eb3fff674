import numpy as np
import pandas as pd
import pytest

import treeprune as tp
from treeprune._cli import console

POINTS = np.random.default_rng(0).normal(size=(24, 2)) + [[0, 0], [20, 20]] * 12
NUMBERS = "id,x,y\n" + "".join(f"r{row},{x},{y}\n" for row, (x, y) in enumerate(POINTS))
FRAME = pd.DataFrame({"x": [np.nan, *POINTS[1:, 0]], "soil": ["dry", "wet"] * 12, "wood": ["oak", "elm"] * 12})
MIXED = FRAME.to_csv(index=False)


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("", {}),
        ("--metric euclidean", {"metric": "euclidean", "loss": "pairwise"}),
        ("--level 0.2 --min-rows 5 --loss wss", {"level": 0.2, "min_rows": 5, "loss": "wss"}),
        ("--metric cityblock --linkage average", {"metric": "cityblock", "linkage": "average", "loss": "pairwise"}),
    ],
)
def test_it_gives_the_librarys_numbers(command, capsys, flags, keywords):
    result, warned = command(f"significance t --simulations 8 --seed 1 {flags}", NUMBERS)
    expected = tp.significance(POINTS, n_simulations=8, seed=1, **keywords)
    assert result.columns == {"id": [f"r{row}" for row in range(24)], "cluster": expected.cut.labels.tolist()}
    assert str(expected) in capsys.readouterr().err and warned == []


def test_a_raw_table_with_text_and_gaps_is_tested_by_shuffling(command, capsys):
    flags = "--metric gower --linkage average --null shuffle --simulations 8 --seed 1 --summary s.csv"
    result, warned = command(f"significance t {flags}", MIXED)
    method = {"metric": "gower", "linkage": "average", "loss": "pairwise", "null": "shuffle"}
    assert str(tp.significance(FRAME, n_simulations=8, seed=1, **method)) in capsys.readouterr().err
    assert result.columns["cluster"] == [0, 1] * 12 and result.summary["size"] == [12, 12] and warned == []


def test_every_output_is_written(start, tmp_path):
    outputs = "--plot p.svg --heatmap h.svg --summary s.csv --save-tree t.nwk"
    out, err = start(f"significance t --simulations 8 --seed 1 {outputs}", {"t": NUMBERS})
    assert out.splitlines()[:3] == ["id,cluster", "r0,0", "r1,1"] and "p_value" in err
    assert "real split" in (tmp_path / "p.svg").read_text()
    assert all("r23" in (tmp_path / name).read_text() for name in ("p.svg", "h.svg", "t.nwk"))
    assert pd.read_csv(tmp_path / "s.csv")["size"].tolist() == [12, 12]


@pytest.mark.parametrize(
    "flag", ["-k 2", "--alpha 0", "--strategy dp", "--min-size 2", "--tree n", "--sequence", "--distances"]
)
def test_a_flag_without_meaning_is_refused_with_the_reason_and_is_not_in_the_help(command, capsys, flag):
    name = flag.split()[0]
    with pytest.raises(SystemExit, match="2"):
        command(f"significance t {flag}", NUMBERS)
    assert f"{name} has no use here: significance " in capsys.readouterr().err
    with pytest.raises(SystemExit, match="0"):
        command("significance --help", NUMBERS)
    assert f"\n  {name} " not in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "table", "cause"),
    [
        ("--level 2", NUMBERS, "--level must lie between"),
        ("--simulations 1", NUMBERS, "--simulations must"),
        ("--min-rows 30", NUMBERS, "fewer than --min-rows 30"),
        ("--loss gaussian", NUMBERS, "--linkage average and --null shuffle"),
        ("--option level=0.5", NUMBERS, "--option level is no option"),
        ("--metric gower --linkage average", MIXED, "pass --null shuffle"),
        ("--metric gower --null shuffle", MIXED, "--linkage average"),
        ("--metric gower --linkage average --heatmap h.png", MIXED, "--heatmap takes a table of numbers"),
        ("--metric precomputed", NUMBERS, "cannot be distances"),
        ("", "((a:1,b:1):1,c:2);", "cannot be a tree"),
    ],
    ids=lambda text: text[:30],
)
def test_errors_show_flags(command, capsys, flags, table, cause):
    with pytest.raises(tp.TreePruneError) as caught:
        command(f"significance t {flags}", table)
    console._say_once.cache_clear()
    console.complain("error", caught.value)
    assert cause in capsys.readouterr().err

import csv
import io
import json
import os
import re
import signal
import subprocess

import numpy as np
import pytest
from scipy.cluster.hierarchy import linkage
from sklearn.metrics import adjusted_rand_score

import treeprune as tp
from oracles import FIVE_LINKAGE, blobs

FIVE = {"five.csv": "id,x,w,kind\na,13,3,p\nb,0,1,q\nc,10,1,p\nd,1,1,q\ne,3,1,p\n"}
NEWICK = {"t.nwk": "(((b:1,d:1):1.5,e:2.5):7.5,(a:3,c:3):7);"}
CUT = "id,cluster\na,0\nb,1\nc,0\nd,1\ne,2\n"


def as_csv(points):
    return {"p.csv": "".join(",".join(map(str, row)) + "\n" for row in points)}


def test_each_command_has_its_columns(start):
    assert start("cut - -k 3 --columns x", stdin=FIVE["five.csv"].encode())[0] == CUT
    assert start("path five.csv --columns x", FIVE)[0].splitlines()[:3] == [
        "k,loss,alpha",
        "1,666.0,643.0",
        "2,23.0,13.0",
    ]
    compared = "k,weakest-link,horizontal,dp\n2,23.0,23.0,23.0\n3,10.0,14.0,10.0\n"
    assert start("compare five.csv --columns x -k 2:3")[0] == compared
    assert "kind,name,package,summary\nloss,categorical,treeprune," in start("plugins")[0]
    assert tp.__version__ in start("--version")[0] and "examples:" in start("cut --help")[0]


def test_choose_k_gives_the_librarys_numbers(start):
    points, _ = blobs()
    rows = json.loads(start("choose-k p.csv --seed 3 --n-refs 8 --jobs 2 --format json", as_csv(points))[0])
    assert [row["score"] for row in rows] == tp.choose_k(points, seed=3, n_refs=8).scores.tolist()
    assert [row["k"] for row in rows if row["chosen"]] == [3]


def test_flags_reach_the_library(run):
    err = run("cut five.csv -k 3 --option weights=w --classes kind", FIVE)[1]
    assert "loss 14.00" in err and "gets 1 of 5 wrong" in err
    assert "loss 4.000" in run("cut five.csv -k 1 --columns x --standardize --loss inertia")[1]
    assert "loss 10.00" in run("cut five.csv -k 3 --columns x --metric cityblock --loss wss")[1]
    out, err = run("cut p.csv --strategy dynamic-hybrid --option pam=false --min-size 5", as_csv(blobs()[0]))
    assert "3 clusters" in err and out.endswith("30,2\n")
    found = tp.prune(linkage(blobs()[0], "average"), blobs()[0], strategy="dynamic-tree", min_size=5)
    assert f"\n{found.k},,{found.loss}\n" in run("compare p.csv -k 2 --strategy dp,dynamic-tree --min-size 5")[0]


R_ROWS = ["-2,-4,{}", "-5,1,{}", "-1,-3,{}", "2,3,{}"]
MATLAB_ROWS = ["2,4,{}", "5,6,{}", "1,3,{}", "7,8,{}"]


def merge_file(rows, header="", start=""):
    lines = [start.format(step + 1) + row.format(FIVE_LINKAGE[step, 2]) for step, row in enumerate(rows)]
    return header + "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        merge_file(R_ROWS),
        merge_file(R_ROWS, '"V1","V2","V3"\n'),
        merge_file(R_ROWS, '"","V1","V2","V3"\n', '"{}",'),
        merge_file(R_ROWS, '"V1","V2","V3"\n', '"{}",').replace(",", " "),
        merge_file(R_ROWS, "", '"{}",').replace(",", " "),
        merge_file(MATLAB_ROWS),
        merge_file(MATLAB_ROWS, "0,1,2\n"),
        merge_file(MATLAB_ROWS, ",0,1,2\n", "{},"),
    ],
)
def test_a_tree_may_be_rs_or_matlabs_table_of_merges(run, text):
    words = "path five.csv --columns x --strategy horizontal --tree p.csv"
    out, err = run(words, FIVE | {"p.csv": text})
    assert out == run(words, as_csv(FIVE_LINKAGE))[0] and "warning" not in err


def test_a_damaged_table_of_merges_is_not_blamed_on_lineages(run):
    damaged = {"p.csv": merge_file([*MATLAB_ROWS[:3], "7,9,{}"])}
    _, err = run("cut five.csv -k 3 --columns x --tree p.csv", FIVE | damaged, status=2)
    assert "MATLAB" in err and "only the ids 1 to 8" in err and "lineages" not in err


def test_rows_meet_a_newick_tree_by_name_and_a_linkage_by_position(run):
    assert run("cut five.csv -k 3 --columns x --tree t.nwk", FIVE | NEWICK)[0] == CUT
    assert run("cut five.csv -k 3 --columns x --tree p.csv", as_csv(FIVE_LINKAGE))[0] == CUT
    assert run("cut t.nwk -k 2")[0] == "id,cluster\nb,0\nd,0\ne,0\na,1\nc,1\n"
    out, err = run("cut more -k 3 --columns x --tree t.nwk", {"more": FIVE["five.csv"] + "zebra,5,1,p\n"})
    assert out == CUT and "not in the tree: zebra" in err
    err = run("cut other -k 3 --tree t.nwk", {"other": FIVE["five.csv"].replace("\nb,", "\nzebra,")}, status=2)[1]
    assert "with no row (1): b." in err and "not in the tree (1): zebra." in err


def test_numbered_leaves_are_not_matched_to_row_numbers_if_a_column_has_them(run):
    files = {"t": "plot,x\n3,10\n1,13\n2,0\n", "n": "((1,3),2);"}
    assert "--id" in run("cut t -k 2 --tree n --columns x", files, status=2)[1]
    assert run("cut t -k 2 --tree n --id plot")[0] == "id,cluster\n3,0\n1,0\n2,1\n"


def test_text_that_would_run_as_a_formula_stays_text(run):
    ids = ["=1+1", "@a", "-x", "+cmd", "-5", "ok\x1b[0m"]
    table = {"t": "id,x\n" + "".join(f"{name},{x}\n" for x, name in enumerate(ids))}
    rows = list(csv.reader(io.StringIO(run("cut t -k 1", table)[0])))[1:]
    assert [row[0] for row in rows] == ["'=1+1", "'@a", "'-x", "'+cmd", *ids[4:]]
    assert [row["id"] for row in json.loads(run("cut t -k 1 --format json")[0])] == ids
    assert "\x1b" not in run("cut t -k 1 --format table")[0]


def test_output_is_whole_or_absent_and_never_an_input(start, tmp_path):
    assert start("cut five.csv -k 3 --columns x -o out.csv --plot out.png", FIVE)[0] == ""
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    start("cut five.csv -k 9 -o out.csv", status=2)
    (tmp_path / "link.csv").symlink_to("five.csv")
    for target in ("./five.csv", "link.csv"):
        assert "is an input" in start(f"cut five.csv -k 2 -o {target}", status=2)[1]
    assert ((tmp_path / "out.csv").read_text(), (tmp_path / "five.csv").read_text()) == (CUT, FIVE["five.csv"])
    assert sorted(os.listdir(tmp_path)) == ["five.csv", "link.csv", "out.csv", "out.png"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("cut five.csv", "give -k"),
        ("cut five.csv -k 2.5", "whole number"),
        ("cut nowhere.csv -k 2", "No such file"),
        ("cut five.csv -k 2 --loss wws", "Did you mean 'wss'"),
        ("cut five.csv -k 2 --option power=2", "Unknown option 'power'"),
        ("cut five.csv -k 2 --option k=2", "no option of a loss"),
        ("cut five.csv -k 3 --min-size 2", "too many for --min-size 2"),
        ("cut five.csv -k 2 -o nowhere/out.csv", "does not exist"),
        ("cut five.csv -k 2 --plot picture", "must end in"),
        ("cut five.csv -k 2 --distances --standardize", "no use here"),
        ("choose-k five.csv --tree t.nwk", "--criterion silhouette"),
        ("choose-k t.nwk", "needs data"),
    ],
)
def test_bad_flags_exit_with_2(run, words, message):
    assert message in run(words, FIVE | NEWICK, status=2)[1]


def test_a_closed_pipe_ends_quietly(program, tmp_path):
    (tmp_path / "t").write_text(NEWICK["t.nwk"])
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([program, "path", tmp_path / "t"], stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert done.returncode == 141 and "Error" not in done.stderr and "error" not in done.stderr


@pytest.mark.parametrize("words", ["cut -k 2 --linkage ward", "choose-k --linkage ward --jobs 2"])
def test_ctrl_c_ends_quietly_and_writes_nothing(program, tmp_path, words):
    np.save(tmp_path / "p.npy", np.random.default_rng(0).random((60_000, 40)))
    command = [program, *words.split(), "p.npy", "-o", "out.csv"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        assert any(line.startswith("Using") for line in process.stderr)
        os.killpg(process.pid, signal.SIGINT)
        assert (process.stderr.read(), process.wait()) == ("", 130)
    assert os.listdir(tmp_path) == ["p.npy"]


def test_arguments_are_spelt_as_flags_and_the_users_text_is_not(run):
    err = run("cut k_max.csv -k 2", {"k_max.csv": "id,min_size\na,1\nb,n_jobs\nc,3\n"}, status=2)[1]
    assert "k_max.csv, line 3, column 2 (min_size): 'n_jobs'" in err
    err = run("cut t -k 2 --if-skipped raise", {"t": "(a:1,b:1,c:1);"}, status=2)[1]
    assert 'Pass --if-skipped larger or "smaller", or use --if-skipped exact' in err
    assert "Raise --k-max" in run("choose-k p.csv --k-max 2 --n-refs 2 --seed 0", as_csv(blobs(k=2)[0]))[1]
    assert "Lower --min-size" in run("cut p.csv --strategy dynamic-tree")[1]


def test_the_new_linkages_have_flags(run):
    points, classes = blobs()
    for words in ("--linkage neighbors --neighbors 5", "--linkage reachability"):
        assert [int(line[-1]) for line in run(f"cut p.csv -k 3 {words}", as_csv(points))[0].split()[1:]] == list(
            classes
        )
    assert "k = 3" in run("choose-k p.csv --linkage neighbors --neighbors 5 --criterion silhouette")[1]
    assert "--neighbors 30 counts" in run("cut p.csv -k 3 --linkage reachability --neighbors 30", status=2)[1]
    assert "--neighbors is for" in run("cut p.csv -k 3 --neighbors 5", status=2)[1]


def test_compare_reports_the_agreement_with_classes_and_hands_them_to_the_oracle(run):
    out, err = run("compare five.csv -k 2:3 --columns x --classes kind --strategy dp,oracle", FIVE)
    assert out == "k,dp,oracle\n2,23.0,23.0\n3,10.0,10.0\n"
    expected = adjusted_rand_score(list("pqpqp"), [0, 1, 0, 1, 2])
    assert err.splitlines()[-1].split() == ["3", f"{expected:.4f}", f"{expected:.4f}"]
    assert "--classes" in run("cut five.csv -k 2 --strategy oracle", status=2)[1]


UNROOTED = {"u.nwk": "(A_a:1,B:1,((C:1,D:1):9,(E:1,F:1):9):9);"}


def clusters(out):
    return "".join(line[-1] for line in out.splitlines()[1:])


def test_an_unrooted_tree_is_doubted_until_it_is_rooted(run):
    out, err = run("cut u.nwk -k 3 --loss patristic", UNROOTED)
    assert clusters(out) == "012222" and "Root it with --root midpoint or --root NAME" in err
    for root, expected in (("midpoint", "001122"), ("E,F", "001122"), ("as-is", "012222")):
        out, err = run(f"cut u.nwk -k 3 --loss patristic --root {root}")
        assert clusters(out) == expected and "warning" not in err
    assert "Did you mean 'midpoint'" in run("cut u.nwk -k 3 --root midpont", status=2)[1]


def test_underscores_in_a_tree_match_spaces_in_a_table(run):
    table = {"t.csv": "id,x\nF,9\nE,9\nD,5\nC,5\nB,1\nA a,1\n"}
    out, err = run("cut t.csv -k 3 --tree u.nwk --root midpoint", UNROOTED | table)
    assert out.endswith("B,2\nA a,2\n") and "reading underscores as spaces" in err


def test_one_of_several_trees_in_nexus_is_chosen(run):
    files = {"n": "#NEXUS\nbegin trees; tree a = ((a:1,b:1):1,c:2); tree b = ((a:1,c:1):1,b:2); end;"}
    assert "Choose one with --tree-index" in run("cut n -k 2", files, status=2)[1]
    assert run("cut n -k 2 --tree-index 1")[0] == "id,cluster\na,0\nc,0\nb,1\n"


def test_a_saved_tree_can_be_cut_again(run, tmp_path):
    assert run("cut five.csv -k 3 --columns x --save-tree all.nwk", FIVE)[0] == CUT
    assert run("cut five.csv -k 3 --columns x --tree all.nwk")[0] == CUT
    assert tp.Tree.from_newick((tmp_path / "all.nwk").read_text()).heights[-1] == pytest.approx(FIVE_LINKAGE[-1, 2])
    assert "is an input" in run("cut five.csv -k 3 --tree all.nwk --save-tree all.nwk", status=2)[1]
    assert "--save-tree" in run("cut five.csv -k 3 --columns x -o x.nwk")[1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("((a,b),c);", "no branch lengths.*--tree"),
        ('<?xml version="1.0"?>\n<phyloxml xmlns="x">', "PhyloXML.*Biopython"),
        ('<nex:nexml version="0.9">', "NeXML.*DendroPy"),
        ('{"name": "a", "children": [1]}', "JSON"),
        (b"PK\x05\x06" + bytes(18), "zip archive"),
        ("#NEXUS\nbegin data; end;", "has no tree"),
    ],
)
def test_a_file_that_cannot_be_used_is_named_with_the_way_out(run, content, message):
    assert re.search(message, run("cut f.tree -k 2", {"f.tree": content}, status=2)[1])


def test_the_options_are_shown_as_they_were_read_and_a_cluster_that_is_ruled_out_draws_a_warning(run):
    tree = {"t.nwk": "((a:1,b:1)99:1,(c:1,d:1)60:1);"}
    flags = "--loss patristic --option summary=max --option min_support=70 --strategy horizontal -k 2"
    err = run(f"cut t.nwk {flags}", tree)[1]
    assert "Options: summary='max', min_support=70." in err and "warning: The strategy 'horizontal' chose" in err

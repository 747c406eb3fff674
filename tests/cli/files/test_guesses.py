"""A guess at the header or the delimiter is right, or becomes a question. It never loses data in silence."""

import re
from pathlib import Path

import numpy as np
import pytest

import treeprune as tp
from file_forms import distances, lines, numbers, pairs, table, words
from treeprune._cli.files.delimited import Text
from treeprune._cli.files.matrix import read_matrix
from treeprune._cli.files.settings import Settings
from treeprune._cli.files.table_items import read_table

CASES = Path(__file__).parent / "cases"
TREES = ["Alder", "Birch", "Cedar", "Dogwood", "Elm", "Fir", "Ginkgo", "Hazel", "Ilex"]


def read(text, **flags):
    return read_table(Text("file", text), Settings(**flags))


@pytest.mark.parametrize("case", ["years.csv", "doses.csv --header", "exons.txt", "melted.csv --distances"])
def test_files_in_the_forms_of_public_ones_give_their_three_clusters(run, case):
    out, _ = run(f"cut {CASES / case} -k 3")
    assert [line[-1] for line in out.splitlines()[1:]] == list("000111222")


def test_a_broken_pair_and_a_header_of_doses_are_named(run):
    assert "line 2:" in run(f"cut {CASES / 'shifted-pair.tsv'} -k 3 --distances", status=2)[1]
    assert "--header" in run(f"cut {CASES / 'doses.csv'} -k 3", status=2)[1]


def wide_table(header, kind):
    """The title looks like the ids, and the data lies around the header's numbers, so as to give nothing away."""
    rng = np.random.default_rng(0)
    scale = np.array(header.split(), dtype=float)
    factors = {
        "growing": np.linspace(0.7, 1.4, 9)[:, None] * rng.uniform(0.99, 1.01, (9, len(scale))),
        "noisy": rng.uniform(0.5, 1.5, (9, len(scale))),
    }[kind]
    values = (factors * (scale + 0.123)).round(2 if scale.max() < 1000 else 0)
    rows = [[name, *(f"{value:g}" for value in row)] for name, row in zip(TREES, values)]
    return lines([["Forest", *header.split()], *rows], ","), values


@pytest.mark.parametrize("kind", ["growing", "noisy"])
@pytest.mark.parametrize("header", ["2019 2020 2021", "2022 2021 2020 2019", " ".join(map(str, range(1960, 2024)))])
@pytest.mark.parametrize("above", ["", "Forest area\n\n"])
def test_a_run_of_years_is_the_header(header, kind, above):
    text, values = wide_table(header, kind)
    items = read(above + text)
    assert (items.ids, list(items.features)) == (TREES, header.split())
    assert items.values.tolist() == values.tolist()


@pytest.mark.parametrize("kind", ["growing", "noisy"])
@pytest.mark.parametrize(
    "header",
    [
        *("2020", "2019 2020", "2020 2010", "1990 2000 2005 2018", "1850 1900 1950", "202001 202002 202003"),
        *("0.1 1 10", "100 10 1", "0 0.3 1 3 10", "1 2 4 8", "0 0 5 5 50 50", "3.125 6.25 12.5 25"),
        *("0 6 24", "0 15 30 60 120", "1 2 3", "400.5 402.5 404.5"),
    ],
)
def test_other_numbers_that_name_columns_are_never_an_item(header, kind):
    text, values = wide_table(header, kind)
    try:
        items = read(text)
    except tp.TreePruneError as error:
        assert "line 1" in str(error) and "--header" in str(error)
        items = read(text, header=True)
    assert items.ids == TREES
    assert items.values.tolist() == values.tolist()
    assert read(text, header=False).ids == ["Forest", *TREES]


def test_years_under_a_title_that_passes_for_the_header_draw_the_question():
    text = "Area, by forest, in hectares\n" + wide_table("2019 2020 2021", "noisy")[0]
    with pytest.raises(tp.TreePruneError, match="line 2.*--skip 1 --header"):
        read(text)
    assert read(text, skip=1, header=True).ids == TREES


def test_a_first_row_of_dates_among_dates_is_data():
    rows = [[name, *map(str, (1900 + 3 * i, 1925 + 4 * i, 1981 + 2 * i))] for i, name in enumerate(TREES)]
    assert read(lines(rows, ",")).ids == TREES


@pytest.mark.parametrize("n_columns", [2, 3, 5, 10])
def test_measurements_without_a_header_seldom_draw_the_question_and_lose_no_row(n_columns):
    n_asked = 0
    for seed in range(100):
        values = np.random.default_rng(seed).normal(50, 10, (9, n_columns)).round(1)
        try:
            assert read(lines([[name, *map(str, row)] for name, row in zip(TREES, values)], ",")).ids == TREES
        except tp.TreePruneError:
            n_asked += 1
    assert n_asked <= 10


def test_the_delimiter_is_that_of_the_whole_file():
    head = "Note: a; b; c 1\n" * 150
    assert read(head + table()(words(900))).ids == words(900)


def test_two_delimiters_that_fit_alike_draw_the_question():
    text = "".join(f"g{row},10;20;30;4{row},{row}.5\n" for row in range(6))
    with pytest.raises(tp.TreePruneError, match="set apart by ';', or by ','"):
        read(text)
    assert read(text, delimiter=",").values.ravel().tolist() == [0.5, 1.5, 2.5, 3.5, 4.5, 5.5]


def test_more_lines_of_numbers_are_never_skipped_than_are_read():
    with pytest.raises(tp.TreePruneError, match="do not have the form.*--delimiter"):
        read((CASES / "exons.txt").read_text(), delimiter=";")
    others = "".join(f"run {row} 5\n" for row in range(7))
    with pytest.raises(tp.TreePruneError, match="7 lines of numbers.*--skip 7"):
        read(others + table()(words(6)), delimiter=",")
    assert read(others + table()(words(6)), skip=7).ids == words(6)
    assert read(re.sub("(?m)^run", "# run", others) + table()(words(6))).ids == words(6)
    with pytest.raises(tp.TreePruneError, match="7 lines of numbers"):
        read_matrix(Text("file", others + "a,b,1\na,c,2\nb,c,3\n"), Settings(delimiter=","))


@pytest.mark.parametrize("n", [4, 5, 12, 60])
@pytest.mark.parametrize("top", [2, 9])
def test_a_matrix_of_small_counts_is_no_list_of_pairs(n, top):
    counts = np.triu(np.random.default_rng(n).integers(1, top + 1, (n, n)), 1)
    counts += counts.T
    rows = [list(map(str, row)) for row in counts]
    names = [str(item) for item in range(n)]
    named = [["", *names], *([name, *row] for name, row in zip(names, rows))]
    for text in (lines(rows, ","), lines(named, ",")):
        assert read_matrix(Text("file", text), Settings()).values.tolist() == counts.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "Tissue,0,6,24\nLiver,12,3,40\nHeart,7,33,21\nLung,45,2,9\nBrain,3,18,50\nSkin,30,30,0\n",
        "Variety,5,20\nGala,4.25,21.5\nFuji,6.12,19.1\nCox,3.33,25.7\nJazz,7.81,18.2\n",
        "Ann,2001,2002,2003\nBob,1990,1995,2004\nCyd,1985,1999,2010\n",
    ],
)
def test_a_first_row_that_could_well_be_either_draws_the_question(text):
    with pytest.raises(tp.TreePruneError, match="--header or --no-header"):
        read(text)


def four_pairs(line, header):
    return Text("file", pairs(line, header)(numbers(4)))


def test_a_column_that_describes_one_item_is_no_distance():
    content = four_pairs("{a} {a} {b} {b} {d}\n", "FID1 IID1 FID2 IID2 value\n")
    with pytest.raises(tp.TreePruneError, match=r"column 4 \(IID2\) describes one item.*--columns"):
        read_matrix(content, Settings())
    assert read_matrix(content, Settings(columns="IID1,IID2,value")).values.tolist() == distances(4).tolist()


def test_a_blank_cell_does_not_hide_that_a_column_describes_one_item():
    ages = {"a": 31, "b": 45, "c": 27, "d": 60}
    lines = [f"{one},{other},{ages[one]},1.5" for one in ages for other in ages if one < other]
    with pytest.raises(tp.TreePruneError, match="describes one item"):
        read_matrix(Text("file", "\n".join(["one,other,age,km", *lines, "b,a,NA,1.5"])), Settings())


def test_a_zero_and_a_rounded_zero_are_one_value_of_a_pair():
    content = Text("file", "one,other,km\na,b,0\nb,a,-1e-17\na,c,2\nb,c,3\n")
    assert read_matrix(content, Settings()).values.tolist() == [[0, 0, 2], [0, 0, 3], [2, 3, 0]]


@pytest.mark.parametrize(("title", "doubt"), [("n_sites", "and not km"), ("ANI", "like similarities")])
def test_a_guess_among_the_columns_of_a_list_of_pairs_draws_a_warning(title, doubt):
    content = four_pairs("{a},{b},{row},{d}\n", f"a,b,{title},km\n")
    with pytest.warns(UserWarning, match=f"{title}.*{doubt}.*--columns"):
        read_matrix(content, Settings())
    assert read_matrix(content, Settings(columns="km")).values.tolist() == distances(4).tolist()


def test_columns_says_where_a_list_of_pairs_has_its_ids(run):
    files = {"list": pairs("{a},x,{b},y,{d}\n", "from,kind,to,other,d\n")(words(7)), "square": "0,1\n1,0\n"}
    assert "--columns ID,ID,DISTANCE" in run("cut list -k 2 --distances", files, status=2)[1]
    assert "between 7 rows" in run("cut list -k 2 --distances --columns from,to,d")[1]
    assert "--columns has no use" in run("cut square -k 2 --distances --columns 1", status=2)[1]

"""The page of a comparison, its table of labels, and the page at work in a real browser."""

import csv
import io
import json
import re
import shutil
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright
from scipy import sparse
from sklearn.metrics import adjusted_rand_score

import treeprune as tp
from treeprune._cli import main
from treeprune._cli.flags import parse_flags
from treeprune._cli.formats import render
from treeprune._page import page as page_module

ODD_NAMES = [
    "</script><img src=x onerror=alert(1)>",
    "<!-- <script>",
    'say "hi", it\'s',
    "=1+1",
    "-5",
    " @sum",
    "two\nlines",
    "$style ${script}",
    "東京 \u2028 القاهرة 🌳",
]
ODD_TITLE = "</option><b>a&k=1#</b>"
NAMES = [*ODD_NAMES, *(f"row {row}" for row in range(len(ODD_NAMES), 150))]
TABLE = pd.DataFrame(np.random.default_rng(0).normal(size=(150, 2)), NAMES, ["<i>x</i>", "y"])
CLASSES = np.where(TABLE["y"] > 0, "<u>up</u>", "down")
TREE = tp.build_tree(TABLE, "average")
STRATEGIES = {"weakest-link": "weakest-link", "horizontal": "horizontal", ODD_TITLE: "refine"}


@pytest.fixture(scope="module")
def comparison():
    return tp.compare(TREE, TABLE, ks=range(1, 15), strategies=STRATEGIES, loss="inertia")


def content_of(text):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', text)[1])


def labels_on_page(content, cut):
    labels = np.empty(len(content["order"]), int)
    labels[content["order"]] = np.repeat(cut["labels"], np.diff([*cut["starts"], len(labels)]))
    return labels


def test_labels_has_a_column_for_each_k_with_a_cut(comparison):
    for name, strategy in STRATEGIES.items():
        table = comparison.labels(name)
        assert table.columns.tolist() == comparison.ks[~np.isnan(comparison.losses[name])].tolist()
        for k in table:
            expected = tp.prune(TREE, TABLE, k=k, loss="inertia", strategy=strategy).to_series()
            assert table[k].equals(expected)
    assert comparison.labels("weakest-link").shape[1] < len(comparison.ks)
    with pytest.raises(tp.TreePruneError, match="strategy"):
        comparison.labels("dp")


def test_the_page_holds_each_cut_and_knows_equal_clusters(comparison):
    content = content_of(comparison.to_html(data=TABLE, classes=CLASSES))
    numbers = {}
    for strategy in content["strategies"]:
        assert list(map(int, strategy["cuts"])) == comparison.labels(strategy["name"]).columns.tolist()
        for k, held in strategy["cuts"].items():
            cut = comparison.cut(strategy["name"], int(k))
            assert labels_on_page(content, held).tolist() == cut.labels.tolist()
            assert held["loss"] == cut.loss
            assert held["agreement"] == pytest.approx(adjusted_rand_score(CLASSES, cut.labels))
            for label, number in enumerate(held["clusters"]):
                assert numbers.setdefault(tuple(np.flatnonzero(cut.labels == label)), number) == number
                means = {feature: float(inside) for feature, inside, *_ in content["markers"][number]}
                assert means == pytest.approx(TABLE[cut.labels == label].mean().to_dict(), rel=1e-3)
    assert len(set(numbers.values())) == len(numbers)


@pytest.mark.parametrize("form", ["mixed", "sparse"])
def test_the_markers_of_nested_clusters_are_those_of_each_cut(form):
    random = np.random.default_rng(0)
    data = TABLE.assign(
        kind=CLASSES, code=pd.Categorical(random.integers(30, size=150)), y=TABLE["y"].where(TABLE["y"] < 1)
    )
    if form == "sparse":
        data = sparse.csr_array(random.poisson(0.4, (150, 9)))
    comparison = tp.compare(TREE, TABLE, ks=range(1, 9), strategies=["dp"], min_size=4)
    content = content_of(comparison.to_html(data=data))
    for k, held in content["strategies"][0]["cuts"].items():
        expected = tp.markers(comparison.cut("dp", int(k)), data)
        rows = [row for number in held["clusters"] for row in content["markers"][number]]
        scores = [np.nan if score == "-" else abs(float(score)) for *_, score in rows]
        assert scores == pytest.approx(expected["score"].abs().tolist(), rel=1e-3, nan_ok=True)


def test_neighbours_differ_in_colour_and_the_larger_part_of_a_split_keeps_its_own():
    content = content_of(tp.compare(TREE, TABLE, ks=range(1, 7), strategies=["horizontal"]).to_html())
    cuts = content["strategies"][0]["cuts"].values()
    for cut in cuts:
        colours = [content["colours"][cut["clusters"][label]] for label in cut["labels"]]
        assert len(set(colours)) == len(colours)
    by_row = [np.array(content["colours"])[cut["clusters"]][labels_on_page(content, cut)] for cut in cuts]
    for before, after in pairwise(by_row):
        (split,) = set(before[before != after])
        assert np.mean(after[before == split] == split) >= 0.5


def test_the_page_does_not_hold_the_data():
    points = np.random.default_rng(0).uniform(100, 999, (60, 2)).round(2)
    text = tp.compare(tp.build_tree(points, "ward"), points, ks=[2, 3]).to_html(data=points)
    assert sum(f"{value:.2f}" in text for value in points.flat) < 5


def test_a_large_tree_is_drawn_down_to_its_clusters_first():
    # The small branch of the root is a chain, and only its deepest part needs to be split.
    points = np.r_[np.random.default_rng(0).normal(size=5000), 1e3, 1e3 + 1, 1e3 + 30]
    drawn = content_of(tp.compare(tp.build_tree(points, "ward"), points, ks=[4], strategies=["horizontal"]).to_html())
    tree = drawn["tree"]
    assert 990 <= len(tree["parents"]) <= 1000
    tips = set(range(len(tree["x"]))) - set(tree["parents"])
    assert sum(tree["sizes"][tip] for tip in tips) == len(points)
    assert set(drawn["strategies"][0]["cuts"]["4"]["starts"]) <= set(tree["starts"])


@pytest.mark.parametrize("limit", ["_MOST_LEAVES", "_MOST_CLUSTERS", "_MOST_RUNS"])
def test_a_comparison_past_a_limit_is_refused_and_writes_nothing(comparison, limit, monkeypatch, tmp_path):
    monkeypatch.setattr(page_module, limit, 100)
    with pytest.raises(tp.TreePruneError, match="A page takes at most 100 "):
        comparison.to_html(tmp_path / "page.html")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("bad", [{"names": ["a"]}, {"classes": [1, 2]}, {"data": np.ones((3, 2))}, {"file": TABLE}])
def test_bad_arguments_leave_the_file_as_it_was(comparison, bad, tmp_path):
    file = tmp_path / "page.html"
    file.write_text("old")
    with pytest.raises(tp.TreePruneError):
        comparison.to_html(**{"file": file} | bad)
    assert file.read_text() == "old"


def test_a_comparison_without_cuts_has_no_page():
    with pytest.raises(tp.TreePruneError, match="no cut to show"):
        tp.compare(tp.Tree.from_newick("[&R](a:1,b:1,c:1);"), ks=[2]).to_html()


def test_the_command_writes_the_page_and_the_labels_or_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_text("id,x,kind\n=a,13,p\nb,0,q\nc,10,p\nd,1,q\ne,3,q\n")
    words = ["compare", "t.csv", "-k", "2:3", "--classes", "kind", "--html", "p.html", "--labels", "l.csv"]
    with monkeypatch.context() as patch, pytest.raises(tp.TreePruneError, match="A page takes"):
        patch.setattr(page_module, "_MOST_LEAVES", 4)
        main._run(parse_flags([*words, "-o", "out.csv"]))
    with pytest.raises(tp.TreePruneError, match="same file"):
        main._run(parse_flags([*words, "-o", "p.html"]))
    assert [file.name for file in tmp_path.iterdir()] == ["t.csv"]

    main._run(parse_flags([*words, "-o", "out.csv"]))
    assert (tmp_path / "l.csv").read_text() == "id,2,3\n'=a,0,0\nb,1,1\nc,0,0\nd,1,1\ne,1,2\n"
    content = content_of((tmp_path / "p.html").read_text("utf-8"))
    assert (content["names"], content["classNames"]) == (["=a", *"bcde"], ["p", "q"])
    assert content["markers"][0][0][:2] == ["x", "11.50"]


def test_the_command_makes_a_page_of_a_tree_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.nwk").write_text("((b:1,a:1):1,c:2);")
    main._run(parse_flags(["compare", "t.nwk", "--html", "p.html", "-o", "out.csv"]))
    assert content_of((tmp_path / "p.html").read_text("utf-8"))["names"] == ["b", "a", "c"]


def test_plain_names_beside_moved_data_draw_a_warning(comparison):
    moved = TABLE.iloc[::-1]
    with pytest.warns(tp.TreePruneWarning, match="names"):
        comparison.to_html(data=moved, names=list(moved.index))
    assert content_of(comparison.to_html(data=moved, names=moved.index.to_series()))["names"] == NAMES


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if chromium is None:
        pytest.skip("There is no chromium on the path.")
    offline = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=offline)


@pytest.fixture
def open_page(browser, tmp_path):
    """Opens a comparison's page. After the test, there must have been no error, dialog or request."""
    page = browser.new_page()
    file = tmp_path / "page.html"
    faults = []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda fault: faults.append(fault))
    page.on("request", lambda request: request.url == file.as_uri() or faults.append(request.url))

    def open_page(comparison, address="", **keywords):
        comparison.to_html(file, **keywords)
        page.goto(file.as_uri() + address)
        return page

    yield open_page
    page.close()
    assert faults == []


def sizes_shown(page, side):
    texts = page.locator(f"#{side} .clusters button[id]").all_text_contents()
    return {int(text.split()[0][1:]): int(re.search(r"\((\d+)\)", text)[1]) for text in texts}


def saved_csv(page, side):
    with page.expect_download() as saving:
        page.click(f"#{side} .save")
    return saving.value.path().read_bytes().decode()


@pytest.mark.slow
class TestInABrowser:
    def test_k_and_the_strategies_move_and_outlive_a_reload(self, open_page, comparison):
        page = open_page(comparison, "#k=4")
        k = page.locator("#k-shown")
        page.keyboard.press("ArrowRight")
        expect(k).to_have_text("5")
        page.locator("#k").fill("8")
        expect(k).to_have_text("9")
        page.locator("#k").press("ArrowLeft")
        expect(k).to_have_text("8")
        page.locator("#curves .tick").get_by_text("12", exact=True).click()
        page.select_option("#left select", label=ODD_TITLE)
        page.reload()
        expect(k).to_have_text("12")
        for side, name in (("left", ODD_TITLE), ("right", "horizontal")):
            cut = comparison.cut(name, 12)
            assert sizes_shown(page, side) == dict(enumerate(cut.sizes))
            expect(page.locator(f"#{side} .facts")).to_have_text(f"Loss {cut.loss:.2f}")

    def test_shared_clusters_are_marked_without_colour(self, open_page):
        comparison = tp.compare(TREE, TABLE, ks=[9], strategies=["dp", "horizontal"])
        page = open_page(comparison)
        left, right = comparison.cut("dp", 9), comparison.cut("horizontal", 9)
        is_shared = np.isin(left.indices, right.indices)
        assert 0 < is_shared.sum() < 9
        for label, shared in enumerate(is_shared):
            assert page.text_content(f"#left-{label}")[-1] == ("=" if shared else "≠")
            assert page.locator(f"#left g[data-label='{label}'] .stripes").count() == int(not shared)

    def test_a_click_shows_a_cluster_with_its_members_in_pages(self, open_page, comparison):
        page = open_page(comparison, "#k=2", data=TABLE, classes=CLASSES)
        cut = comparison.cut("horizontal", 2)
        label = cut.sizes.argmax()
        page.click(f"#right g[data-label='{label}'] .reach")
        details = page.locator("#details")
        expect(details).to_contain_text(f"{cut.sizes[label]} rows, with the loss {cut.losses[label]:.2f}.")
        members = []
        for _ in range(-(-cut.sizes[label] // 60)):
            members += details.locator(".member").all_text_contents()
            details.get_by_text("Next").click()
        assert sorted(members) == sorted(TABLE.index[cut.labels == label])
        n_up = np.sum(CLASSES[cut.labels == label] == "<u>up</u>")
        expect(details.locator("tr", has_text="<u>up</u>").locator("td").nth(1)).to_have_text(str(n_up))
        expect(details).to_contain_text("<i>x</i>")

    def test_the_search_finds_any_name_as_text(self, open_page, comparison):
        page = open_page(comparison, "#k=6&left=horizontal", data=TABLE, classes=CLASSES)
        labels = comparison.labels("horizontal")[6]
        for name in [*ODD_NAMES, "row 14"]:
            page.fill("#search", name.splitlines()[0])
            assert page.text_content("#whereabouts bdi") == name
            expect(page.locator("#whereabouts")).to_contain_text(f"#{labels[name]} by horizontal")
        assert page.locator("img, i, u").count() == 0
        page.fill("#search", "nobody")
        expect(page.locator("#found")).to_have_text("No row has such a name.")

    def test_the_saved_csv_is_that_of_the_command(self, open_page, comparison):
        page = open_page(comparison, "#k=7")
        page.select_option("#left select", label=ODD_TITLE)
        for side, name in (("left", ODD_TITLE), ("right", "horizontal")):
            text = saved_csv(page, side)
            assert text == render({"id": NAMES, "cluster": comparison.labels(name)[7].tolist()}, "csv")
        assert [row[0] for row in csv.reader(io.StringIO(text))][4:6] == ["'=1+1", "-5"]

    def test_the_keyboard_alone_chooses_a_cluster_and_keeps_its_place(self, open_page, comparison):
        page = open_page(comparison, "#k=3&left=horizontal")
        for key in ["Tab"] * 4 + ["Enter"]:
            page.keyboard.press(key)
        expect(page.locator("#left button:focus")).to_have_attribute("aria-pressed", "true")
        expect(page.locator("#details h2")).to_contain_text("by horizontal at k = 3")

    def test_skipped_sizes_and_rows_set_aside_in_a_tree_without_heights(self, open_page):
        tree = tp.Tree.from_newick("((a,b,c),((d,e),(f,g)),h);")
        values = dict(zip("abcdefgh", [0, 1, 2, 10, 11, 20, 21, 50]))
        comparison = tp.compare(tree, values, ks=[2, 3, 4], strategies=["dp"], min_size=2)
        page = open_page(comparison, "#k=3")
        expect(page.locator("#left .facts")).to_contain_text("1 row set aside")
        expect(page.locator("#left svg")).to_contain_text("Levels above the deepest leaf")
        page.get_by_role("button", name="Set aside (1)").first.click()
        assert page.locator(".member").all_text_contents() == ["h"]
        assert saved_csv(page, "left").endswith("\nh,-1\n")
        page.keyboard.press("ArrowRight")
        expect(page.locator("#left .facts")).to_have_text("This strategy has no cut into 4 clusters. Try k = 3.")
        expect(page.locator("#left .save")).to_be_disabled()

    def test_infinite_heights_and_losses(self, open_page):
        linkage = [[0, 1, 1, 2], [2, 3, np.inf, 3]]
        losses = [0, 0, 0, 1, np.inf]
        comparison = tp.compare(linkage, loss=losses, strategies=["horizontal"])
        page = open_page(comparison, "#k=1")
        expect(page.locator("#left svg")).to_contain_text("∞")
        expect(page.locator("#left .facts")).to_have_text("Loss inf")

    @pytest.mark.parametrize("width", [400, 2000])
    def test_nothing_is_wider_than_the_window(self, open_page, comparison, width):
        page = open_page(comparison, data=TABLE, classes=CLASSES, names=["w" * 200, *NAMES[1:]])
        page.set_viewport_size({"width": width, "height": 800})
        page.fill("#search", "www")
        assert page.evaluate("document.documentElement.scrollWidth") == width

    def test_the_policy_stops_a_script_that_is_not_the_pages_own(self, browser, comparison):
        page = browser.new_page()
        page.set_content(comparison.to_html().replace("</body>", "<script>document.title = 'ran'</script></body>"))
        expect(page.locator("#n-rows")).to_have_text("150 rows")
        assert page.title() != "ran"
        page.close()

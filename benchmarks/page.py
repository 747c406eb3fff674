"""The page of a comparison: its size, and the time to make it, to open it and to draw it again."""

import shutil
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

import treeprune as tp
from measure import best_times, in_memory, require, within
from verdict import SECONDS, Row

N_ROWS = 100_000
KS = range(2, 31)
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
# The second frame starts once the first has been painted.
PAINTED = "() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"


def _seconds_in_a_browser(file: Path) -> tuple[float, float]:
    """The time to open the page, and the median time from a key to the picture of the next k, with a cluster chosen."""
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE).new_page()
        start = time.perf_counter()
        page.goto(f"{file.as_uri()}#k={KS[0]}&left=horizontal&right=dp")
        page.evaluate(PAINTED)
        opening = time.perf_counter() - start
        page.click("#left-0")
        redraws = []
        for _ in KS[1:]:
            start = time.perf_counter()
            page.keyboard.press("ArrowRight")
            page.evaluate(PAINTED)
            redraws.append(time.perf_counter() - start)
        require(page.text_content("#k-shown") == str(KS[-1]), "the k that the page shows")
    return opening, float(np.median(redraws))


def page() -> Iterator[Row]:
    random = np.random.default_rng(0)
    classes = random.integers(20, size=N_ROWS)
    points = random.normal(size=(20, 3))[classes] * 4 + random.normal(size=(N_ROWS, 3))
    names = [f"sample-{row}" for row in range(N_ROWS)]
    compare = partial(tp.compare, tp.build_tree(points, "ward"), points, ks=KS)
    plain = partial(compare().to_html, names=names)
    full = partial(plain, data=points, classes=classes)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "page.html")
        plain()
        full(file)
        yield in_memory("The size of a page, 100,000 rows", file.stat().st_size, 5e6)
        yield within("Making a page, 100,000 rows", "`compare`", *best_times(plain, compare), 1)
        yield within("Making a page with markers and classes", "`compare`", *best_times(full, compare), 1)
        opening, redraw = _seconds_in_a_browser(file)
    yield Row("Opening a page in Chromium, 100,000 rows", "", "", opening, SECONDS, 2)
    yield Row("Drawing that page at the next k", "", "", redraw, SECONDS, 0.1)

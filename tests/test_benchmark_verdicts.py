"""When a benchmark's row fails. Nothing is timed here."""

import ast
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

verdict = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[1] / "benchmarks" / "verdict.py")))


@pytest.mark.parametrize(
    ("figure", "target", "reported", "passes", "distance"),
    [
        (0.5, 1, None, True, "1.0x: 50% to spare"),
        (1.1, 1, None, False, "1.0x: missed by 10%"),
        (3.3, 1, 3, True, "1.0x: missed by 230%"),
        (5, 1, 3, False, "missed by 400%"),
        (0.5, 1, 0.1, False, "50% to spare"),
    ],
)
def test_a_row_is_held_to_the_manual_or_else_to_its_target(figure, target, reported, passes, distance):
    row = verdict.Row("work", "", "", figure, verdict.TIME_RATIO, target)
    assert row.passes(reported) == passes == ("FAILED" not in row.line(reported))
    assert distance in row.line(reported)


def test_a_score_regresses_by_falling():
    rows = [verdict.Row("work", "", "", score, verdict.RAND_INDEX, None) for score in (0.9, 1)]
    assert [row.passes(0.95) for row in rows] == [False, True]


def test_every_row_of_the_manuals_tables_of_speed_is_read_and_no_other(monkeypatch):
    pages = verdict.DOCS / "reference" / "speed.md", verdict.MISSES
    text = "".join(page.read_text("utf-8") for page in pages)
    timed = [table for table in text.split("\n\n") if table.startswith("| Work")]
    rows = [line for table in timed for line in table.splitlines()[2:]]
    works = {row.split(" | ")[0][2:].replace("\N{MULTIPLICATION SIGN}", "x") for row in rows}
    assert len(works) == len(rows) > 20 and works <= set(verdict.reported_figures())
    # A full run fails on any figure that it reads and does not measure.
    monkeypatch.setitem(verdict.reported_figures.__globals__, "PAGES", pages)
    assert works == set(verdict.reported_figures())


def test_the_function_that_a_benchmark_takes_from_the_manual_is_found_whole():
    (function,) = ast.parse(verdict.function_in_manual("averaged_shares")).body
    assert isinstance(function.body[-1], ast.Return)

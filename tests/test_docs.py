"""Each page's examples run in order, and print what the text block after them shows."""

import doctest
import importlib
import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.cluster.hierarchy import linkage

import treeprune as tp
from oracles import FIVE_LINKAGE, FIVE_POINTS

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLE = re.compile(r"^```(python|console)\n(.*?)^```\n(?:```text\n(.*?)^```)?", re.MULTILINE | re.DOTALL)


def check_commands(transcript):
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for step in transcript.split("$ ")[1:]:
        command, _, expected = step.partition("\n")
        done = subprocess.run(
            command, shell=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, env=environment
        )
        assert done.stdout == expected


@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(page.read_text("utf-8"))], ids=lambda p: p.name
)
def test_the_examples_print_what_the_page_shows(page, capsys, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "page"}
    for language, code, expected in EXAMPLE.findall(page.read_text("utf-8")):
        if language == "console":
            check_commands(code)
        else:
            exec(code, names)
            assert capsys.readouterr().out == expected, code


def anchors_of(page):
    titles = re.findall(r"(?m)^#+ (.*)", page.read_text("utf-8"))
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize(
    "page",
    [*PAGES, ROOT / "CHANGELOG.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "benchmarks").glob("*.md"))],
    ids=lambda page: page.name,
)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors_of(target)), (path, anchor)


@pytest.mark.parametrize("module", ["treeprune", "treeprune.testing", "treeprune.estimator"])
def test_the_examples_in_docstrings_run(module):
    module = importlib.import_module(module)
    names = {"tp": tp, "np": np, "linkage": linkage, "X": FIVE_POINTS, "Z": FIVE_LINKAGE, **vars(module)}
    runner = doctest.DocTestRunner()
    for name in module.__all__:
        for test in doctest.DocTestFinder().find(getattr(module, name), name, module=False, globs=dict(names)):
            runner.run(test)
    assert runner.tries > 0 and runner.failures == 0


def test_the_types_of_the_parameters_fit_every_example_and_reject_nonsense(tmp_path):
    for page in PAGES:
        blocks = [code for language, code, _ in EXAMPLE.findall(page.read_text("utf-8")) if language == "python"]
        (tmp_path / f"page_{page.stem.replace('-', '_')}.py").write_text("\n".join(blocks))
    wrong = ["tp.prune(3)", "tp.prune([[0]], 3)", "tp.prune([[0]], loss=3)", "tp.compare([[0]], strategies=[3])"]
    (tmp_path / "nonsense.py").write_text("\n".join(["import treeprune as tp", *wrong]))
    flags = ["--ignore-missing-imports", "--follow-imports=silent", "--allow-redefinition", "--check-untyped-defs"]
    # The examples know which results are not None.
    flags += ["--disable-error-code=union-attr"]
    command = [
        sys.executable,
        "-m",
        "mypy",
        "--config-file=",
        f"--cache-dir={ROOT / '.mypy_cache' / 'docs'}",
        *flags,
        ".",
    ]
    found = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert re.findall(r"(?m)^(\S+): error", found) == [f"nonsense.py:{line}" for line in range(2, 6)], found


def test_ordinary_uses_run_and_pass_a_strict_type_checker():
    uses = ROOT / "tests" / "ordinary_uses.py"
    runpy.run_path(str(uses))
    flags = ["--strict", "--follow-imports=silent", f"--cache-dir={ROOT / '.mypy_cache'}"]
    checked = subprocess.run([sys.executable, "-m", "mypy", *flags, uses], cwd=ROOT, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout

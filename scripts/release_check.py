"""Check that treeprune can be depended on: installed in each way, and tested at both ends of what it declares.

The git URL installs the last commit; all else uses the working tree.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from packaging.requirements import Requirement

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
PYTHONS = [name.rpartition(" ")[2] for name in PROJECT["classifiers"] if re.search(r"Python :: 3\.\d+$", name)]
LARGE_TREE = """
import sys, numpy as np, treeprune as tp
tree = tp.Tree.from_parents(np.arange(2 * 10**6) - 1)
assert tp.prune(tree, loss=np.abs(np.arange(2 * 10**6) - 7), k=1).nodes.tolist() == [7] and "numba" in sys.modules
"""

# These must match NumPy's release, and say so to pip. Any other dependency may stay old while NumPy is upgraded.
MOVE_WITH_NUMPY = {"numba", "numpy", "pandas", "scipy"}
SMALL_DEPENDENCIES_AT_WORK = """
import networkx as nx, numpy as np, threadpoolctl, treeprune as tp
from scipy.cluster.hierarchy import linkage
points = np.random.default_rng(0).normal(size=(4200, 2))
heights = tp.build_tree(points, "median").heights[len(points):]
assert np.allclose(np.sort(heights), np.sort(linkage(points, "median")[:, 2])), "fastcluster's tree"
if "openblas" in np.show_config("dicts")["Build Dependencies"]["blas"]["name"]:
    assert any("numpy" in pool["filepath"] for pool in threadpoolctl.threadpool_info()), "NumPy's BLAS is not seen"
assert tp.build_tree(nx.karate_club_graph(), "graph").n_leaves == 34
tp.stability(points[:50], k=2, n_resamples=4, n_jobs=2, progress=True)
print(np.__version__)
"""


def run(*command: Any, status: int = 0, **options: Any) -> str:
    done = subprocess.run(
        list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    )
    require(done.returncode == status, f"{' '.join(map(str, command))} exited with {done.returncode}:\n{done.stdout}")
    return done.stdout


def require(holds: Any, fault: str) -> None:
    if not holds:
        raise SystemExit(f"FAILED: {fault}")


def find_python(version: str) -> Path:
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    candidates = [shutil.which(f"python{version}"), *sorted(pyenv.glob(f"versions/{version}.*/bin/python"))]
    for candidate in filter(None, candidates):
        # pyenv leaves a shim on the path even for a version that is not switched on.
        if subprocess.run([candidate, "-V"], capture_output=True).returncode == 0:
            return Path(candidate)
    raise SystemExit(f"FAILED: Python {version} is neither on the path nor in pyenv.")


def new_environment(folder: Path, python: Path | str, *requirements: Any) -> Path:
    run(python, "-m", "venv", folder)
    run(folder / "bin" / "python", "-m", "pip", "install", "--quiet", "--prefer-binary", *requirements)
    return folder / "bin"


def use_as_a_user(programs: Path, folder: Path, *wrapper: str, **options: Any) -> None:
    def there(program: str, *arguments: Any, status: int = 0) -> str:
        return run(*wrapper, programs / program, *arguments, status=status, cwd=folder, **options)

    example = re.search(r"```python\n(.*?)```\n```text\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)
    assert example is not None
    require(there("python", "-c", example[1]) == example[2], "the README's example prints something else")
    require("orange,2" in there("treeprune", "cut", "fruit.csv", "-k", "3"), "the command's result")
    there("treeprune", "compare", "fruit.csv", "--html", "fruit.html")
    require("function drawTree" in (folder / "fruit.html").read_text("utf-8"), "the page lacks its script")
    there("python", "-c", LARGE_TREE)
    for module, extra in (("plot", "plot"), ("estimator", "sklearn")):
        require(
            f'".[{extra}]"' in there("python", "-c", f"import treeprune.{module}", status=1), f"no advice for {extra}"
        )
    require('".[excel]"' in there("treeprune", "path", "book.xlsx", status=2), "no advice for excel")


def use_read_only(programs: Path, folder: Path) -> None:
    for cached in programs.parent.rglob("*.nb[ic]"):
        cached.unlink()
    home = folder / "home"
    home.mkdir()
    environment = {"HOME": str(home), "PATH": os.environ["PATH"]}
    # Root writes through any mode, unless it gives that power up.
    wrapper = ("setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override") if os.geteuid() == 0 else ()
    run("chmod", "-R", "a-w", programs.parent, home)
    try:
        for place in (programs, home):
            run(*wrapper, "touch", place / "probe", status=1)
        use_as_a_user(programs, folder, *wrapper, env=environment)
    finally:
        run("chmod", "-R", "u+w", programs.parent, home)


def lowest_versions(requirements: list[str]) -> list[str]:
    declared = map(Requirement, requirements)
    return [f"{each.name}=={bound.version}" for each in declared for bound in each.specifier if bound.operator == ">="]


def use_beside_newest_numpy(folder: Path, wheel: Path) -> str:
    """Put the lowest release of each small dependency to work, and return the version of NumPy."""
    small = [each for each in PROJECT["dependencies"] if Requirement(each).name not in MOVE_WITH_NUMPY]
    programs = new_environment(folder / "mixed", find_python(PYTHONS[-1]), wheel, *lowest_versions(small))
    use_as_a_user(programs, folder)
    return run(programs / "python", "-c", SMALL_DEPENDENCIES_AT_WORK, cwd=folder).split()[-1]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        shutil.copy(ROOT / "examples" / "fruit.csv", folder)
        (folder / "book.xlsx").write_bytes(b"PK\x03\x04")
        run(sys.executable, "-m", "build", "--outdir", folder, ROOT)
        (wheel,) = folder.glob("*.whl")
        for title, source in (("git", f"git+{ROOT.as_uri()}"), ("wheel", wheel)):
            programs = new_environment(folder / title, sys.executable, source)
            use_as_a_user(programs, folder)
            print(f"ok: installed from {title}, with no extras", flush=True)
        use_read_only(programs, folder)
        print("ok: read-only, with no writable home", flush=True)
        numpy_version = use_beside_newest_numpy(folder, wheel)
        print(f"ok: the lowest of the small dependencies, beside NumPy {numpy_version}", flush=True)
        lowest = lowest_versions(PROJECT["dependencies"] + PROJECT["optional-dependencies"]["all"])
        for title, version, pins in (("lowest", PYTHONS[0], lowest), ("newest", PYTHONS[-1], [])):
            programs = new_environment(folder / title, find_python(version), f"{wheel}[all,demo,docs,test]", *pins)
            summary = run(programs / "pytest", "-q", "-n", "2", "--tb=short", cwd=ROOT).splitlines()[-1]
            print(f"ok: Python {version} with the {title} dependencies: {summary}", flush=True)


if __name__ == "__main__":
    main()

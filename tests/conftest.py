import os
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from treeprune._cli import console
from treeprune._cli.main import main
from treeprune._plugins import registry

os.environ["MPLBACKEND"] = "Agg"
# A shell starts a job in the background with Ctrl-C ignored, and some tests press it.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("TREEPRUNE_EXAMPLES", 60)),
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    for item in items:
        if "program" in item.fixturenames:
            item.add_marker(pytest.mark.slow)


@pytest.fixture(params=["plain", "compiled"])
def both_kernels(request, monkeypatch):
    monkeypatch.setenv("TREEPRUNE_KERNELS", request.param)


@pytest.fixture(autouse=True)
def forget_registered_names(monkeypatch):
    monkeypatch.setattr(registry, "_registered", {"loss": {}, "strategy": {}})


@pytest.fixture
def program():
    return str(Path(sys.executable).with_name("treeprune"))


def write_files(folder, files):
    for name, content in (files or {}).items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs the command in a folder of the given files, in this process, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(words, files=None, status=0):
        write_files(tmp_path, files)
        monkeypatch.setattr(sys, "argv", ["treeprune", *words.split()])
        console._say_once.cache_clear()
        capsys.readouterr()
        with warnings.catch_warnings():
            warnings.simplefilter("default")
            try:
                exit_status = main()
            except SystemExit as error:
                exit_status = error.code
        out, err = capsys.readouterr()
        assert exit_status == status, err
        assert status == 0 or out == ""
        return out, err

    yield run
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.fixture
def start(program, tmp_path):
    """As `run`, but starts the installed command, for what only a process of its own can show."""

    def start(words, files=None, status=0, stdin=None):
        write_files(tmp_path, files)
        done = subprocess.run([program, *words.split()], cwd=tmp_path, capture_output=True, input=stdin)
        out, err = done.stdout.decode(), done.stderr.decode()
        assert done.returncode == status and "Traceback" not in err, err
        assert status == 0 or out == ""
        return out, err

    return start

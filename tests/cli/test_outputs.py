"""The command's outputs are all written, or none."""

import errno
import io
import os
import subprocess
import sys
import warnings
from pathlib import Path
from types import SimpleNamespace

import pytest

from treeprune import TreePruneError
from treeprune._cli import console
from treeprune._cli.main import main
from treeprune._cli.output import write_all

OLD = {"p.csv": "id,x\na,0\nb,1\nc,10\n", "labels.csv": "old", "s.csv": "old"}
LABELS = "id,cluster\na,0\nb,0\nc,1\n"
ALL = "--save-tree t.nwk --summary s.csv -o labels.csv"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in OLD.items():
        Path(name).write_text(text)


@pytest.fixture
def cut(monkeypatch, capsys):
    """Runs the command in this process, and returns what it said."""
    monkeypatch.setattr(warnings, "showwarning", warnings.showwarning)

    def cut(words, status=2):
        console._say_once.cache_clear()
        monkeypatch.setattr(sys, "argv", ["treeprune", "cut", "p.csv", "-k", "2", *words.split()])
        assert main() == status
        return capsys.readouterr().err

    return cut


def files():
    return {path.name: path.read_text() for path in Path().iterdir() if not path.is_symlink()}


def fail_at(monkeypatch, name, turn, code):
    """Make a function of `os` fail at one of its calls."""
    real = getattr(os, name)
    calls = []

    def failing(*arguments):
        calls.append(arguments)
        if len(calls) == turn:
            raise OSError(code, os.strerror(code))
        return real(*arguments)

    monkeypatch.setattr(os, name, failing)


@pytest.mark.parametrize(("step", "code"), [("fsync", errno.ENOSPC), ("replace", errno.EPERM)])
@pytest.mark.parametrize(("turn", "name"), [(1, "t.nwk"), (2, "s.csv"), (3, "labels.csv")])
def test_a_failure_on_one_file_changes_none(cut, monkeypatch, step, code, turn, name):
    fail_at(monkeypatch, step, turn, code)
    assert f"Cannot write {name}: {os.strerror(code)}." in cut(ALL)
    assert files() == OLD


def test_all_are_written_where_there_are_no_hard_links(cut, monkeypatch):
    fail_at(monkeypatch, "link", 1, errno.EPERM)
    cut(ALL, status=0)
    written = files()
    assert written.keys() == {*OLD, "t.nwk"} and written["labels.csv"] == LABELS and "size" in written["s.csv"]


def test_a_folder_that_is_not_writable_is_refused_before_the_work(cut, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, _: not os.path.isdir(path))
    assert cut("-o labels.csv").startswith("treeprune: error: Cannot write labels.csv: permission denied in the folder")


@pytest.mark.parametrize(
    ("words", "fault"),
    [
        *[(f"{flag} -", f"{flag} needs the name") for flag in ("--summary", "--save-tree", "--plot", "--heatmap")],
        *[(f"-o {name}", "not the name of a file") for name in ("nodir/", "nodir/.", "s.csv/")],
        ("-o s.csv/x.csv", "the folder s.csv does not exist"),
        ("-o loop", os.strerror(errno.ELOOP)),
        ("--summary loop/s.csv", os.strerror(errno.ELOOP)),
        ("-o " + "x" * 300, os.strerror(errno.ENAMETOOLONG)),
    ],
)
def test_a_name_that_is_no_file_is_refused(cut, words, fault):
    os.symlink("loop", "loop")
    assert fault in cut(words)
    assert files() == OLD


def test_a_file_that_takes_the_result_from_standard_output_is_no_other_target(cut, monkeypatch):
    with open("s.csv", "a") as redirected, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", redirected)
        assert "standard output goes to" in cut("--summary s.csv")
        assert files() == OLD
        cut("--summary s.csv -o labels.csv", status=0)
    assert files()["labels.csv"] == LABELS


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_standard_output_is_one_error_and_changes_no_file(program):
    command = [program, "cut", "p.csv", "-k", "2", "--summary", "s.csv"]
    with open("/dev/full", "w") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.stderr.endswith(f"Cannot write to standard output: {os.strerror(errno.ENOSPC)}.\n")
    assert done.returncode == 2 and files() == OLD


def test_a_reader_that_leaves_early_loses_no_file(monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with io.TextIOWrapper(io.FileIO(writing, "w")) as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        with pytest.raises(BrokenPipeError):
            write_all({"s.csv": b"new", "-": b"labels"})
    assert files() == OLD | {"s.csv": "new"}


@pytest.mark.filterwarnings("always::UserWarning")
def test_two_pictures_of_names_that_the_font_lacks_give_one_warning(cut, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    Path("p.csv").write_text("id,x\n東京,0\n大阪,1\nदिल्ली,10\n", encoding="utf-8")
    said = cut("--plot a.svg --heatmap b.pdf", status=0)
    assert said.count("warning") == 1 and "matplotlibrc" in said


@pytest.mark.parametrize(("platform", "error"), [("win32", BrokenPipeError), ("linux", TreePruneError)])
def test_an_invalid_argument_is_a_closed_pipe_on_windows_alone(monkeypatch, platform, error):
    class ClosedPipe(io.RawIOBase):
        def write(self, content):
            raise OSError(errno.EINVAL, os.strerror(errno.EINVAL))

    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        patch.setattr(sys, "stdout", SimpleNamespace(buffer=ClosedPipe()))
        with pytest.raises(error):
            write_all({"s.csv": b"new", "-": b"labels"})
    assert files()["s.csv"] == ("new" if platform == "win32" else "old")


def test_names_that_differ_in_case_are_one_file_on_a_disk_that_ignores_case(cut, monkeypatch):
    def exists_in_any_case(path):
        return path.name.lower() in map(str.lower, os.listdir(path.parent))

    with monkeypatch.context() as patch:
        patch.setattr(Path, "exists", exists_in_any_case)
        assert "the same file: a.csv and A.csv" in cut("-o a.csv --summary A.csv")
    assert files() == OLD


def test_names_that_differ_in_case_are_two_files_on_other_disks(cut):
    if Path("P.CSV").exists():
        pytest.skip("This disk ignores case.")
    cut("-o a.csv --summary A.csv", status=0)
    assert set(files()) == {*OLD, "a.csv", "A.csv"} and files()["a.csv"] == LABELS

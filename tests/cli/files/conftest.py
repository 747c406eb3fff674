"""These tests go through many files, so they run the command in this process. Those one folder up start it."""

import sys
import warnings

import pytest

from treeprune._cli import console
from treeprune._cli.main import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs the command in a folder of the given files, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(words, files=None, status=0):
        for name, content in (files or {}).items():
            (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        monkeypatch.setattr(sys, "argv", ["treeprune", *words.split()])
        console._say_once.cache_clear()
        capsys.readouterr()
        with warnings.catch_warnings():
            warnings.simplefilter("default")
            exit_status = main()
        out, err = capsys.readouterr()
        assert exit_status == status, err
        assert status == 0 or out == ""
        return out, err

    return run

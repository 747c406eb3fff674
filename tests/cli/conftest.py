"""The command, run in this process, which is quick."""

import warnings

import pytest

from treeprune._cli import console
from treeprune._cli.commands import COMMANDS
from treeprune._cli.flags import parse_flags


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs a command on the table `t`. Returns its result, and its warnings as the user reads them."""
    monkeypatch.chdir(tmp_path)

    def command(words, table):
        (tmp_path / "t").write_text(table)
        arguments = parse_flags(words.split())
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            result = COMMANDS[arguments.command](arguments)
        shown = []
        for warning in caught:
            capsys.readouterr()
            console._say_once.cache_clear()
            console.complain("warning", warning.message)
            shown.append(capsys.readouterr().err)
        return result, shown

    return command

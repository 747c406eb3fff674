import re
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("target", re.search(r"\.PHONY: (.*)", (ROOT / "Makefile").read_text())[1].split())
def test_each_target_can_be_made_from_nothing(target, tmp_path):
    command = ["make", "--dry-run", target, f"VENV={tmp_path / 'venv'}"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0 and "Circular" not in done.stderr, done.stderr
    assert "-m venv" in done.stdout and "pip install" in done.stdout

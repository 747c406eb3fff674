import errno
import json
import os

import numba
import pytest
from numba.core import event

import treeprune as tp
from treeprune._support.kernel import Account


def _double(x):
    return 2 * x


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("TREEPRUNE_KERNELS", "compiled")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


def has_to_compile():
    """Run a new kernel, which knows only what is on disk, as that of a new process would."""
    with event.install_recorder("numba:compile") as recorder:
        assert tp.kernel(_double)(21) == 42
    return bool(recorder.buffer)


DAMAGE = {
    "emptied": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "overwritten": lambda content: b"\xff" * len(content),
    "with a hole": lambda content: content[:200] + bytes(100) + content[300:],
}


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_damaged_code_is_compiled_again_and_mended(tmp_path, suffix):
    assert has_to_compile()
    for name, damage in DAMAGE.items():
        (file,) = tmp_path.rglob(f"*.{suffix}")
        file.write_bytes(damage(file.read_bytes()))
        assert (has_to_compile(), has_to_compile()) == (True, False), name


def test_a_cache_that_can_be_neither_read_nor_mended_is_passed_over(tmp_path):
    assert has_to_compile()
    for file in [path for path in tmp_path.rglob("*") if path.is_file()]:
        file.unlink()
        file.mkdir()
    assert has_to_compile()


def test_a_full_disk_fails_no_call(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "replace", refuse)
    assert has_to_compile() and not list(tmp_path.rglob("*.nb*"))


def test_a_damaged_record_counts_as_none_and_is_mended(tmp_path):
    def compile_and_read():
        Account(__file__, lambda: "loop", lambda: 1.0).was_compiled()
        (file,) = tmp_path.iterdir()
        return file, file.read_bytes()

    file, whole = compile_and_read()
    wrong_times = [json.loads(whole) | {"compiled": False, "seconds": time} for time in (10**400, float("inf"), None)]
    for content in [b"", whole[:20], b"\xff", b"[]", *(json.dumps(record).encode() for record in wrong_times)]:
        file.write_bytes(content)
        assert compile_and_read() == (file, whole)

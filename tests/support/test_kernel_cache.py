import errno
import json
import os
import threading
from importlib import metadata

import numba
import numpy as np
import pytest
from numba.core import caching, event, registry

import treeprune as tp
from treeprune._support import kernel, kernel_compiler
from treeprune._support.kernel import Account


def _double(x):
    return 2 * x


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("TREEPRUNE_KERNELS", "compiled")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(kernel._process, "first_warning", threading.Lock())
    monkeypatch.setattr(kernel_compiler, "cache_faults", [])
    kernel_compiler._private_dispatcher_class.cache_clear()
    yield
    kernel_compiler._private_dispatcher_class.cache_clear()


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


def test_the_record_of_compiled_code_holds_for_one_version_of_numba(monkeypatch):
    def is_waiting():
        return Account(__file__, lambda: "loop", lambda: 100.0).compiling_pays(1)

    assert kernel._numba_version() == metadata.version("numba") == numba.__version__
    Account(__file__, lambda: "loop", lambda: 100.0).was_compiled()
    assert is_waiting()
    monkeypatch.setattr(kernel, "_numba_version", lambda: "99.0")
    assert not is_waiting()


def _with_other_parameters(self):
    raise AssertionError("No call fits these parameters.")


# Numba's own code keeps the classes that it has imported, as it would be in step with them in a later release.
CHANGES = {
    "a class is gone": (caching, "CompileResultCacheImpl", None),
    "a constructor": (registry, "CPUDispatcher", {"__init__": _with_other_parameters}),
    "the call": (registry, "CPUDispatcher", {"_compile_for_args": _with_other_parameters}),
    "saving": (caching, "CompileResultCacheImpl", {"reduce": _with_other_parameters}),
    "loading": (caching, "CompileResultCacheImpl", {"rebuild": _with_other_parameters}),
}


@pytest.mark.parametrize("change", CHANGES)
def test_the_public_cache_stands_in_for_changed_private_classes_with_one_warning(monkeypatch, change):
    module, name, methods = CHANGES[change]
    if change == "loading":
        assert has_to_compile()
    kernel_compiler._private_dispatcher_class.cache_clear()
    with monkeypatch.context() as patch:
        if methods is None:
            patch.delattr(module, name)
        else:
            patch.setattr(module, name, type(name, (getattr(module, name),), methods))
            kernel_compiler._private_dispatcher_class()
            patch.undo()
        with pytest.warns(tp.TreePruneWarning, match="uses the public one") as caught:
            compiles = [has_to_compile() for _ in range(3)]
    assert len(caught) == 1 and compiles[0] and not compiles[-1]


def _count_and_fail(counts):
    counts[0] += 1
    raise TypeError("its own")


def test_a_kernels_own_error_is_no_fault_of_the_cache_and_it_runs_once():
    counts = np.zeros(1)
    with pytest.raises(TypeError, match="its own"):
        tp.kernel(_count_and_fail)(counts)
    assert counts[0] == 1 and not kernel_compiler.cache_faults

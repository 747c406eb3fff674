import pytest

from treeprune._support import memory

GIGA = 10**9
VERSIONS = [
    ("0::/slurm/job/step", "", "memory.max", "max", "memory.current", ""),
    ("5:cpu,memory:/slurm/job/step\n0::/", "memory", "memory.limit_in_bytes", 2**63, "memory.usage_in_bytes", "total_"),
]


@pytest.mark.parametrize(("own", "top", "limit", "unlimited", "use", "prefix"), VERSIONS)
def test_the_limit_of_a_batch_job_counts_less_what_its_other_processes_use(
    own, top, limit, unlimited, use, prefix, tmp_path, monkeypatch
):
    job = tmp_path / top / "slurm" / "job"
    (job / "step").mkdir(parents=True)
    (job / "step" / limit).write_text(f"{unlimited}\n")
    (job / limit).write_text(f"{100 * GIGA}\n")
    (job / use).write_text(f"{100 * GIGA - 1000}\n")
    (job / "memory.stat").write_text(f"{prefix}active_file 20\n{prefix}inactive_file 3\n")
    (tmp_path / "own").write_text(own + "\n")
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "own")
    assert memory.available_bytes() == 1023

"""A container's limits, from stand-ins for the files of its control groups."""

import pytest

from wast_gpu.sampling import cgroups, hardware


@pytest.fixture
def container(tmp_path, monkeypatch):
    def write(membership, files):
        for name, text in {"membership": membership, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(cgroups, "MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(cgroups, "MOUNT", tmp_path)
    monkeypatch.setattr("os.sched_getaffinity", lambda process: range(64), raising=False)
    return write


def first_version(quota):
    return {"cpu,cpuacct/cpu.cfs_quota_us": quota, "cpu,cpuacct/cpu.cfs_period_us": 100000}


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/", {"cpu.max": "250000 100000"}, 2),
        ("0::/", {"cpu.max": "20000 100000"}, 1),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "12800000 100000"}, 64),
        ("0::/job/step", {"job/cpu.max": "150000 50000", "job/step/cpu.max": "800000 100000"}, 3),
        ("5:cpuset:/\n4:cpu,cpuacct:/docker/abc", first_version(400000), 4),
        ("4:cpu,cpuacct:/", first_version(-1), 64),
    ],
)
def test_the_cores_keep_within_a_quota(membership, files, cores, container):
    container(membership, files)
    assert hardware.cores() == hardware.choose("cpu").threads == cores


def test_a_system_without_control_groups_has_no_limits(container):
    assert hardware.cores() == 64 and cgroups.memory_limits() == []


def test_the_limits_on_memory(container):
    files = {"job/memory.max": 2000, "memory.max": "max", "memory/memory.limit_in_bytes": 3000}
    container("0::/job\n3:memory:/elsewhere", files)
    assert cgroups.memory_limits() == [2000, 3000]

import os
import subprocess
import sys

import pytest

from portfolio.workers.resources import capacity

V2 = "30 20 0:26 {root} {mount} rw shared:4 - cgroup2 cgroup2 rw"
V1 = "31 20 0:27 {root} {mount} rw - cgroup cgroup rw,cpu,cpuacct,memory"


@pytest.mark.parametrize(
    "mount, root, membership, files, expected",
    [
        (V2, "/", "0::/a/b", {"a/b/cpu.max": "250000 100000", "a/memory.max": "4096"}, (3, 4096)),
        (V2, "/", "0::/", {"cpu.max": "max 100000", "memory.max": "max"}, (64, None)),
        (V2, "/", "0::/a", {"cpu.max": "1000 100000", "a/cpu.max": "max 100000"}, (1, None)),
        (V2, "/", "0::/a", {"memory.high": "4096", "a/memory.max": "8192"}, (64, 4096)),
        (V2, "/", "0::/", {"memory.high": "4096", "memory.max": "max"}, (64, 4096)),
        (V2, "/", "0::/", {"memory.high": "max", "memory.max": "8192"}, (64, 8192)),
        (
            V1,
            "/box",
            "3:cpu,cpuacct,memory:/box/a",
            {
                "cpu.cfs_quota_us": "200000",
                "cpu.cfs_period_us": "100000",
                "a/cpu.cfs_quota_us": "-1",
                "a/cpu.cfs_period_us": "100000",
                "a/memory.limit_in_bytes": "8192",
                "memory.limit_in_bytes": "9223372036854771712",
            },
            (2, 8192),
        ),
    ],
)
def test_quotas(tmp_path, monkeypatch, mount, root, membership, files, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(64))
    _, physical = capacity(str(tmp_path))
    (tmp_path / "cgroup").write_text(membership + "\n")
    (tmp_path / "mountinfo").write_text(mount.format(root=root, mount=tmp_path / "fs") + "\n")
    for name, text in files.items():
        (tmp_path / "fs" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "fs" / name).write_text(text + "\n")
    assert capacity(str(tmp_path)) == (expected[0], expected[1] or physical)


def test_affinity_counts_and_nothing_slow_is_imported():
    program = (
        "import os, sys\n"
        "before = set(sys.modules)\n"
        "os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])\n"
        "from portfolio.workers.local import LocalBackend\n"
        "slow = {'psutil', 'ctypes', 'subprocess', 'socket', 'threading'} - before\n"
        "print(LocalBackend().capacity()[0], *slow.intersection(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program]).split() == [b"1"]

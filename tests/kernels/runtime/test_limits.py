"""Control groups, as Docker, Kubernetes and Slurm lay them out."""

import os

import pytest

from jaxsched_kernels.runtime import resources

JOB = "system.slice/slurmstepd.scope/job_123"
QUOTA, PERIOD = "cpu.cfs_quota_us", "cpu.cfs_period_us"
# The process's groups, the files, and the cores and bytes that they allow on 64 cores.
CASES = {
    "a container": ("0::/", {"cpu.max": "150000 100000", "memory.max": "5000"}, 2, 5000),
    "no limits": ("0::/", {"cpu.max": "max 100000", "memory.max": "max"}, 64, None),
    "a job, above its task": (
        f"0::/{JOB}/step_0/user/task_0",
        {f"{JOB}/memory.max": "7000", f"{JOB}/step_0/memory.max": "max", "memory.max": "9000"},
        64,
        7000,
    ),
    "a pod that is tighter than its container": (
        "0::/pod/own",
        {"pod/cpu.max": "300000 100000", "pod/own/cpu.max": "800000 100000"},
        3,
        None,
    ),
    "version 1, which shows only its own top": (
        "5:cpu,cpuacct:/docker/a:b\n4:memory:/docker/a:b\n1:name=systemd:/",
        {f"cpu/{QUOTA}": "50000", f"cpu/{PERIOD}": "100000", "memory/memory.limit_in_bytes": "800"},
        1,
        800,
    ),
    "version 1 without limits": (
        "5:cpu:/\n4:memory:/",
        {f"cpu/{QUOTA}": "-1", f"cpu/{PERIOD}": "100000", "memory/memory.limit_in_bytes": "9" * 19},
        64,
        None,
    ),
    "no control groups": (None, {}, 64, None),
}


@pytest.mark.parametrize("case", CASES)
def test_the_tightest_limit_counts(case, tmp_path, monkeypatch):
    own, files, cores, memory = CASES[case]
    for name, text in (files | ({"own": own} if own else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(resources, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(resources, "_GROUPS", tmp_path)
    monkeypatch.setattr(resources, "cpu_quota", resources.cpu_quota.__wrapped__)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    whole = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    assert (resources.usable_cores(), resources.usable_memory.__wrapped__()) == (
        cores,
        memory or whole,
    )

"""Memory and CPUs under made-up control groups, laid out as Slurm and containers lay them out."""

import os
import resource
import socket
from collections import Counter

import psutil
import pytest

import decomp
from cluster import cgroups, resources
from cluster.dask_client import connected

GB = 10**9
TASK = "slurmstepd.scope/job_7/step_0/user/task_0"
NO_CAP = 9223372036854771712


@pytest.fixture
def site(tmp_path, monkeypatch):
    """Takes the lines of /proc/self/cgroup, the mounts as (root, folder, kind, options), and the groups' files."""
    host = psutil.virtual_memory()._replace(total=512 * GB, available=400 * GB)
    monkeypatch.setattr(cgroups, "_PROCESS", tmp_path)
    monkeypatch.setattr(resources, "_ranks_under", Counter())
    monkeypatch.setattr(psutil, "virtual_memory", lambda: host)

    def lay_out(membership, mounts, files):
        (tmp_path / "cgroup").write_text(membership)
        lines = [
            f"33 32 0:30 {root} {tmp_path}/sys\\040fs/{folder} rw shared:9 - {kind} cgroup {options}\n"
            for root, folder, kind, options in mounts
        ]
        (tmp_path / "mountinfo").write_text("22 1 8:1 / / rw - ext4 /dev/sda1 rw\n" + "".join(lines))
        for name, text in files.items():
            (path := tmp_path / "sys fs" / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(f"{text}\n")

    return lay_out


def slurm_job(site, cap=8 * GB, **more):
    files = {
        "v2/slurmstepd.scope/job_7/memory.max": cap,
        "v2/slurmstepd.scope/job_7/memory.current": cap * 3 // 8,
        "v2/slurmstepd.scope/job_7/memory.stat": f"anon 1\nactive_file 0\ninactive_file {cap // 8}",
        f"v2/{TASK}/memory.max": "max",
        f"v2/{TASK}/cpu.max": "max 100000",
    }
    site(f"0::/{TASK}\n", [("/", "v2", "cgroup2", "rw")], files | more)


def test_a_jobs_cap_above_the_task_counts_in_version_2(site):
    slurm_job(site)
    assert (resources.total_bytes(), resources.free_bytes()) == (8 * GB, 6 * GB)


def test_a_jobs_cap_counts_in_version_1(site):
    files = {
        "memory/memory.limit_in_bytes": NO_CAP,
        "memory/slurm/uid_5/job_7/memory.limit_in_bytes": 4 * GB,
        "memory/slurm/uid_5/job_7/memory.usage_in_bytes": 2 * GB,
        "memory/slurm/uid_5/job_7/memory.stat": f"inactive_file 0\ntotal_inactive_file {GB}",
        "memory/slurm/uid_5/job_7/step_0/memory.limit_in_bytes": NO_CAP,
        "memory/slurm/uid_5/job_8/memory.limit_in_bytes": GB,
        "cpu/cpu.cfs_quota_us": -1,
        "cpu/cpu.cfs_period_us": 100_000,
    }
    mounts = [("/", "memory", "cgroup", "rw,memory"), ("/", "cpu", "cgroup", "rw,cpu,cpuacct")]
    site("4:memory:/slurm/uid_5/job_7/step_0\n2:cpu,cpuacct:/\n0::/\n", mounts, files)
    assert resources.free_bytes() == 3 * GB
    assert not list(cgroups.cpu_quotas())


def test_a_container_sees_its_own_group_at_the_top(site, monkeypatch):
    files = {
        "memory/memory.limit_in_bytes": NO_CAP,
        "memory/memory.stat": f"hierarchical_memory_limit {2 * GB}",
        "cpu/cpu.cfs_quota_us": 250_000,
        "cpu/cpu.cfs_period_us": 100_000,
    }
    mounts = [("/pod/a", "memory", "cgroup", "rw,memory"), ("/pod/a", "cpu", "cgroup", "rw,cpu,cpuacct")]
    site("4:memory:/pod/a\n2:cpu,cpuacct:/pod/a\n", mounts, files)
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: set(range(64)))
    assert (resources.free_bytes(), resources.usable_cpus()) == (2 * GB, 3)


def test_without_control_groups_the_host_counts(site, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: {3, 4, 9})
    assert (resources.free_bytes(), resources.usable_cpus()) == (400 * GB, 3)


def test_memory_is_shared_only_among_the_ranks_that_draw_on_it(site, monkeypatch):
    class FourHosts:
        size = 12

        def everyone(self, own):
            """Three ranks a host, each with a task of its own."""
            neighbour = {group.replace("task_0", "task_1") for group in own[1]}
            hosts = [socket.gethostname()] * 2 + ["b", "c", "d"] * 3
            return [own, *((host, neighbour) for host in hosts)]

    slurm_job(site)
    resources.count_neighbours(FourHosts())
    assert (resources.free_bytes(), resources.free_bytes(for_each_rank=True)) == (6 * GB, 2 * GB)
    slurm_job(site, **{f"v2/{TASK}/memory.max": GB})
    resources.count_neighbours(FourHosts())
    assert resources.free_bytes(for_each_rank=True) == GB
    used = psutil.Process().memory_info().vms
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (used + GB // 2, -1))
    assert resources.free_bytes(for_each_rank=True) == pytest.approx(GB // 2, rel=0.1)


def test_a_form_beyond_the_jobs_cap_is_refused(site):
    slurm_job(site, cap=4 * GB // 10)
    with pytest.raises(decomp.InputError, match=r"and 0\.3 GB are free"):
        decomp.solve("ripple-25k", method="extensive")


def test_local_dask_workers_keep_to_the_jobs_cpus_and_memory(site):
    slurm_job(site, cap=GB, **{"v2/slurmstepd.scope/cpu.max": "50000 100000"})
    with connected("local") as client:
        assert [worker["memory_limit"] for worker in client.scheduler_info()["workers"].values()] == [GB]

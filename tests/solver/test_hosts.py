"""Unusual processes to be called in."""

from functools import partial

import pytest

from gapkopt import generate, solve
from gapkopt.highs.session import HighsError, Session
from gapkopt.solver import options
from tests.highs.test_session import cover
from tests.support import python

LATE = """
import atexit, threading

def late():
    if threading.current_thread() is not threading.main_thread():
        threading.main_thread().join()
    from gapkopt import generate, solve, solve_many
    instance = generate("C", 5, 20)
    print(solve(instance, method="kopt").objective, solve_many([instance] * 2)[1].objective)
"""
NO_THREADS = """
def refuse(thread):
    raise RuntimeError("can't create new thread at interpreter shutdown")

threading.Thread.start = refuse
"""


@pytest.mark.parametrize(
    "start", ["threading.Thread(target=late).start()", NO_THREADS + "atexit.register(late)"]
)
def test_solves_after_the_main_thread_has_ended(start):
    instance = generate("C", 5, 20)
    expected = [str(solve(instance, method=method).objective) for method in ("kopt", "auto")]
    assert python(LATE + start).split() == expected


@pytest.mark.parametrize("host", ["qgis-bin.exe", "uwsgi", ""])
def test_highs_runs_in_python_and_never_in_the_host(host, tmp_path, monkeypatch):
    (tmp_path / (host or "other")).touch()
    monkeypatch.setattr("sys.executable", host and str(tmp_path / host))
    with Session() as session:
        session.load(cover())
        assert session.search({}).bound == 11
    monkeypatch.setattr("sys.base_exec_prefix", str(tmp_path))
    with Session() as session, pytest.raises(HighsError, match="no Python interpreter"):
        session.load(cover())


V1 = {"cpu,cpuacct/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("groups", "files", "cores"),
    [
        ("0::/\n", {"cpu.max": "150000 100000\n"}, 2),
        ("0::/\n", {"cpu.max": "max 100000\n"}, 64),
        ("0::/a/b\n", {"a/cpu.max": "30000 100000\n", "a/b/cpu.max": "400000 100000\n"}, 1),
        ("2:cpu,cpuacct:/docker/1\n", V1 | {"cpu,cpuacct/cpu.cfs_quota_us": "300000\n"}, 3),
        ("2:cpu,cpuacct:/\n", V1 | {"cpu,cpuacct/cpu.cfs_quota_us": "-1\n"}, 64),
        ("", {}, 64),
    ],
)
def test_a_container_has_the_cores_of_its_quota(groups, files, cores, tmp_path, monkeypatch):
    texts = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (texts | {"proc/self/cgroup": groups}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(options, "cpu_quota", partial(options.cpu_quota, str(tmp_path)))
    assert options.usable_cores() == cores

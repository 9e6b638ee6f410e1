import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import gapkopt
from gapkopt.native.build import worker_count

QUIET = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=100, derandomize=True, **QUIET)
settings.register_profile("thorough", max_examples=2000, **QUIET)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "quick"))
os.environ.setdefault("MPLBACKEND", "agg")


def pytest_xdist_auto_num_workers(config):
    """Share out the whole suite, and run chosen files in one process."""
    is_whole = config.args_source is not pytest.Config.ArgsSource.ARGS
    return worker_count() if is_whole else 0


@pytest.fixture(scope="session", autouse=True)
def _compiled():
    gapkopt.warmup()


@pytest.fixture(scope="session", autouse=True)
def _hears_ctrl_c():
    """A shell's background job starts with the signal ignored."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def data():
    if "GAPKOPT_DATA" not in os.environ:
        pytest.skip("GAPKOPT_DATA does not name the folder of public instances")
    return Path(os.environ["GAPKOPT_DATA"])


@pytest.fixture
def in_tmp(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path

"""What all tests share: no network, repeatable draws, a folder of their own, and the earlier releases."""

import gc
import io
import ipaddress
import os
import runpy
import shutil
import socket
import subprocess
import sys
import tarfile
from pathlib import Path

import hypothesis
import pytest
from filelock import FileLock

from bbobcons.machine import usable_cores
from tests.support import WALK

# Before NumPy is loaded. Idle BLAS threads spin, which slows the start of each of the tests' many processes.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
    os.environ.setdefault(name, "1")

QUICK_FOLDERS = {"optimize", "common", "peers", "ray_es", "convergent_es", "measures", "reading"}

# A test is the same in every run, and does not fail on a slow machine.
hypothesis.settings.register_profile(
    "repeatable",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[hypothesis.HealthCheck.too_slow],
)
hypothesis.settings.load_profile("repeatable")


def pytest_addoption(parser):
    parser.addoption("--seed-shift", type=int, default=0, help="above 0, give every seed another stream")


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """For -n auto. There is one more than there are cores, since many tests wait for other processes."""
    return min(usable_cores() + 1, 8)


def pytest_configure(config):
    if shift := config.getoption("seed_shift"):
        folder = Path(__file__).with_name("seed_shift")
        os.environ |= {"BBOBCONS_TEST_SEED_SHIFT": str(shift), "PYTHONPATH": _search_first(folder)}
        if not hasattr(config, "workerinput"):  # a worker of pytest-xdist ran it as it started
            runpy.run_path(str(folder / "sitecustomize.py"))


def pytest_collection_modifyitems(config, items):
    # Workers take whole files in this order, so the many quick tests at the end keep all of them busy.
    items.sort(key=lambda item: item.path.parent.name in QUICK_FOLDERS)
    gc.freeze()  # the libraries are loaded, and need not be searched for garbage again
    if shift := config.getoption("seed_shift"):
        for item in items:
            if hypothesis.is_hypothesis_test(item.function):
                hypothesis.seed(shift)(item.function)


def _search_first(folder):
    """PYTHONPATH with the folder in front."""
    return os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))


def _is_local(host):
    try:
        return host in (None, "", "localhost") or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _guarded(call, host_of):
    def guarded(*args, **kwargs):
        if not _is_local(host := host_of(*args, **kwargs)):
            raise ConnectionRefusedError(f"tests may only use the loopback interface, not {host}")
        return call(*args, **kwargs)

    return guarded


def _peer(sock, *args):
    return args[-1][0] if sock.family in (socket.AF_INET, socket.AF_INET6) else None


@pytest.fixture(autouse=True, scope="session")
def _loopback_only():
    with pytest.MonkeyPatch.context() as patch:
        for name in ("connect", "connect_ex", "sendto"):
            patch.setattr(socket.socket, name, _guarded(getattr(socket.socket, name), _peer))
        patch.setattr(socket, "getaddrinfo", _guarded(socket.getaddrinfo, lambda host, *rest, **more: host))
        yield


@pytest.fixture
def own_folder(tmp_path, monkeypatch):
    """An empty working folder, but for a solver in walk.py."""
    monkeypatch.chdir(tmp_path)
    Path("walk.py").write_text(WALK)


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    """Runs Python on an install of the release that wrote format 1."""
    return _installed("d200dc0", tmp_path_factory)


@pytest.fixture(scope="session")
def released_2(tmp_path_factory):
    """Runs Python on an install of the release that wrote format 2."""
    return _installed("ad3a0a6", tmp_path_factory)


def _installed(commit, tmp_path_factory):
    """The workers of pytest-xdist share one install."""
    base = tmp_path_factory.getbasetemp()
    site = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / f"release-{commit}"

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": _search_first(site)}
        command = [sys.executable, *map(str, arguments)]
        return subprocess.run(command, env=environment, capture_output=True, text=True)

    with FileLock(site.with_suffix(".lock")):
        if not site.exists():
            _install(commit, tmp_path_factory.mktemp("source"), site)
    assert python("-P", "-c", "import bbobcons; print(bbobcons.__file__)").stdout.startswith(str(site))
    return python


def _install(commit, source, site):
    if not shutil.which("git"):
        pytest.skip("needs git, to install an earlier release")
    archive = subprocess.run(["git", "archive", commit], cwd=Path(__file__).parents[1], capture_output=True)
    if archive.returncode:
        pytest.skip(f"needs a clone with the commit {commit}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extractall(source, filter="data")
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--disable-pip-version-check"]
    install = [sys.executable, "-m", "pip", "install", *offline, "--target", site, source]
    subprocess.run(install, check=True, capture_output=True)


@pytest.fixture
def unchecked(monkeypatch):
    """`minimize` believes a claim of a minimum without its own calls, so a test sees only the solver's."""
    monkeypatch.setattr("bbobcons.optimize.judging.verdict.confirm_minimum", lambda meter, point, tol: 0.0)

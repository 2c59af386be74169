import os
import shutil
import sys
from pathlib import Path

import pytest
from hypothesis import settings

import riskkit as rk

pytest.register_assert_rewrite("support")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=100, database=None)
settings.load_profile("seeded")


def pytest_configure():
    """Settings that a process reads as it starts, so they reach xdist's workers and all that the tests launch."""
    paths = [str(Path(__file__).parent / "startup"), *os.environ.get("PYTHONPATH", "").split(os.pathsep)]
    os.environ.update(
        PYTHONPATH=os.pathsep.join(dict.fromkeys(filter(None, paths))),
        # Idle BLAS threads sleep at once. Their number stays, or the tests of riskkit's own limit could not fail.
        OPENBLAS_THREAD_TIMEOUT="4",
        # glibc keeps freed arrays for the next ones, which spares their page faults.
        MALLOC_MMAP_THRESHOLD_=str(32 * 2**20),
        MALLOC_TRIM_THRESHOLD_=str(256 * 2**20),
    )


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    """Mark what needs other processes as slow, and put the long files first, so that the workers finish together."""
    from support import Command, riskkit

    launching = {
        module
        for module in {item.module for item in items}
        if any(value is Command or value is riskkit for value in vars(module).values())
    }
    for item in items:
        if sys.platform == "win32" and item.get_closest_marker("posix"):
            item.add_marker(pytest.mark.skip(reason="it needs a POSIX system"))
        if item.module in launching or {"engines", "browser"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)
    slow = {item.module for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: (item.module not in launching, item.module not in slow))


@pytest.fixture(scope="session", autouse=True)
def _no_downloads(tmp_path_factory):
    os.environ.update(RISKKIT_OFFLINE="1", RISKKIT_CACHE=str(tmp_path_factory.mktemp("cache")))


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[1]


@pytest.fixture(scope="session")
def reference_data(root):
    """Real prices that may not be copied into the project."""
    folder = Path(os.environ.get("RISKKIT_REFERENCE_DATA") or root.parent / "shared" / "data")
    if not folder.is_dir():
        pytest.skip("no reference data: set RISKKIT_REFERENCE_DATA to its folder")
    return folder


@pytest.fixture(scope="session")
def engines():
    with rk.Engines(2) as cluster:
        yield cluster


@pytest.fixture(scope="module")
def browser():
    executable = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if executable is None:
        pytest.skip("no Chromium on the PATH to open reports with")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=["--disable-quic"])


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """Writes text or bytes to a file, and gives its path."""
    folder = tmp_path_factory.mktemp("files")

    def save(content, name="file.csv"):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return folder / name

    return save

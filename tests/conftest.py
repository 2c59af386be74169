import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

import riskkit as rk

pytest.register_assert_rewrite("support")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=100, database=None)
settings.load_profile("seeded")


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

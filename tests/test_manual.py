import re
import shlex
from pathlib import Path
from types import ModuleType

import pytest
from typer.testing import CliRunner

import riskkit as rk
from riskkit.workbench.cli import app
from riskkit.workbench.runner import runs

ROOT = Path(__file__).parents[1]
PAGES = (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))


def examples(page, language):
    return "\n".join(re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL))


def commands():
    """The arguments of each riskkit command in the manual, but for the synopses and what test_lab.py starts."""
    lines = {
        shlex.join(shlex.split(line, comments=True)) for page in PAGES for line in examples(page, "sh").splitlines()
    }
    return [line.removeprefix("riskkit ") for line in sorted(lines) if re.fullmatch(r"riskkit (?!lab)[^[]*", line)]


@pytest.fixture
def _own_files(tmp_path, monkeypatch):
    prices = rk.data.load_prices("us_stocks").loc["2019", ["XOM", "CVX", "JPM", "KO"]]
    prices = prices.set_axis(["Brent", "WTI", "RBOB", "PBR"], axis=1)
    prices.to_excel(tmp_path / "mine.xlsx")
    prices.iloc[:, :3].to_csv(tmp_path / "spot.csv")
    prices.iloc[:, 3:].to_csv(tmp_path / "stock.csv")
    (tmp_path / "book.csv").write_text("asset,quantity\nBrent,100\nWTI,-50\n")
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if examples(page, "python")], ids=lambda page: page.name)
def test_the_python_examples_run(page):
    exec(examples(page, "python"), {})


@pytest.mark.usefixtures("_own_files")
@pytest.mark.parametrize("command", commands())
def test_the_commands_run(command, monkeypatch):
    """A study goes as far as the start of its kernel: tests/notebooks takes it from there."""
    started = []
    for name in ("run_jobs", "run_sweep"):
        monkeypatch.setattr(runs, name, lambda jobs, *_, **__: started.append(jobs) or 0)
    result = CliRunner().invoke(app, shlex.split(command), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    assert started if command.startswith("run") else result.output


def test_the_reference_lists_every_public_name(root):
    listed = set(re.findall(r"`(?:rk\.)?(\w+)", (root / "docs/python.md").read_text()))
    folders = [folder for name in rk.__all__ if isinstance(folder := getattr(rk, name), ModuleType)]
    assert {name for folder in (rk, *folders) for name in folder.__all__} - listed == set()


def test_the_links_in_the_manual_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page, target)

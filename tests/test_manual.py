import pkgutil
import re
import runpy
import shlex
import shutil
from pathlib import Path
from types import ModuleType

import pytest
from typer.testing import CliRunner

import riskkit as rk
from riskkit.workbench.cli import app
from riskkit.workbench.runner import runs

ROOT = Path(__file__).parents[1]
PAGES = (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("docs/how-to/*.md")))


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
    shutil.copy(ROOT / "docs/samples/statement.csv", tmp_path)
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
@pytest.mark.usefixtures("_own_files")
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


@pytest.mark.usefixtures("_own_files")
def test_the_tutorial_shows_what_its_commands_print():
    page = (ROOT / "docs/tutorial.md").read_text()
    shown = re.findall(r"```sh\nriskkit (.*)\n```\n\n```text\n([^`]*)```", page)
    assert len(shown) == 2
    for command, text in shown:
        printed = [line.split() for line in CliRunner().invoke(app, shlex.split(command)).output.splitlines()]
        assert [line for line in text.splitlines() if line.split() not in [*printed, ["..."]]] == []


def test_the_reference_has_an_entry_for_every_public_name():
    pages = dict(runpy.run_path(str(ROOT / "docs/conf.py"))["reference_pages"]())
    assert len({name.lower() for name in pages}) == len(pages), "They would collide on macOS and Windows."
    entries = re.findall(r"^\.\. (?:autofunction|autoclass|py:data):: (\S+)", "\n".join(pages.values()), re.MULTILINE)
    documented = {(path.rpartition(".")[2], id(pkgutil.resolve_name(path))) for path in entries}

    folders = [rk, *(folder for name in rk.__all__ if isinstance(folder := getattr(rk, name), ModuleType))]
    for folder in folders:
        assert f"| `{folder.__name__.replace('riskkit', 'rk')}` |" in (ROOT / "docs/python.md").read_text()
        public = {name: value for name in folder.__all__ if (value := getattr(folder, name)) not in folders}
        assert [name for name, value in public.items() if (name, id(value)) not in documented] == []


def test_the_names_in_the_manual_are_public():
    for page in PAGES:
        for folder, name in re.findall(r"\brk\.(?:([a-z]+)\.)?([A-Za-z]\w*)", page.read_text()):
            assert name in (getattr(rk, folder) if folder else rk).__all__, (page, folder, name)


def test_the_links_in_the_manual_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page, target)

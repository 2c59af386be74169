"""A notebook's verdicts, exhibits and choices, from its cells to the report and across its runs."""

import json

import pandas as pd
import pytest
from support import open_report, results, riskkit, write_notebook

import riskkit as rk
from riskkit.workbench.report.findings import account_for, in_words
from riskkit.workbench.runner.robustness import across_runs

CELLS = """
import pandas as pd

study = rk.Study()
study.choices(seed=[seed, seed + 1], estimator={"plain": {}, "<b>bold</b>": {"shift": -3}})
study.table("gains", pd.DataFrame({"part": [1.5]}), "Gains", cf="Table 7.10", labels={"part": "contribution"})
study.figure(rk.plots.bars(pd.Series({"A": 1}), "Sizes", y_title="Size"), cf=["Figure 1", "Table 7.10"])
words = {"source": "Section 2", "measure": "The gain", "reason": "A gain is positive.", "format": ".1f"}
gain = rk.Estimate.normal(1.5 + shift + seed / 100, 0.5)
study.judge("gain", "It gains.", gain, about="the gain", above=0, **words)
study.judge("small", "It is small.", rk.Estimate.normal(0.1, 1.1), about="its size", above=-1, below=1, **words)
study.judge("exact", "It is 2.", rk.Estimate(1), about="the formula", above=1.5, own=True, **words)
study.judge("copper", "So is copper.", None, about="copper", untestable="No copper.", **words)
for _ in range(2):
    study.finding("As released.", thesis="a", ours="b", agrees=False, rule="c")
study.exhibits({"Table 7.10": "Gains", "Figure 1": "Sizes", "Figure 2": "A map"}, {"Figure 2": "It is a diagram."})
"""


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    folder = tmp_path_factory.mktemp("robustness")
    write_notebook(folder / "mine.ipynb", CELLS, parameters="seed: int = 0\nshift: float = 0")
    said = riskkit("run", "mine.ipynb", "--robustness", "--engines", 0, "--out", "runs", cwd=folder).out
    assert "It gains.\n  depends on estimator (2 of 4 runs agree)" in said
    return folder / "runs"


def test_the_findings_have_ids_intervals_and_three_verdicts(sweep):
    run = results(sweep / "001")
    gain, small, exact, copper, old, repeated = run["findings"]
    assert run["format"] == 2
    assert [each["verdict"][:7] for each in run["findings"]] == ["agrees", "inconcl", "differs", "not tes"] + [
        "differs"
    ] * 2
    assert (gain["id"], gain["source"], gain["estimate"]) == ("gain", "Section 2", 1.5)
    assert (gain["low"], gain["high"]) == pytest.approx((0.52, 2.48), abs=1e-3)
    assert small["ours"] == "The gain: 0.1 (95% interval -2.1 to 2.3)"
    assert (exact["estimate"], exact["low"], exact["high"], copper["estimate"]) == (1, None, None, None)
    assert repeated["id"] == f"{old['id']}_2"
    assert [(len(each["ours"]), each["reason"]) for each in run["exhibits"]] == [
        (2, None),
        (1, None),
        (0, "It is a diagram."),
    ]
    assert list(pd.read_csv(sweep / "001/tables/gains.csv")) == ["part"]


def test_the_report_opens_with_what_held_and_every_link_leads_somewhere(sweep, browser):
    page = open_report(browser, sweep / "001/report.html")
    assert page.inner_text(".overview").split("\n\n") == [
        "The data support the thesis on the gain.",
        "They cannot tell whether it is right on its size.",
        "They cannot test it on copper.",
    ]
    assert page.locator(".findings svg").count() == 3
    assert page.inner_text("figure.table").split()[:5] == ["Gains", "(cf.", "Table", "7.10)", "contribution"]
    targets = page.eval_on_selector_all("a[href^='#']", "links => links.map(link => link.hash)")
    assert len(targets) > 10
    assert [target for target in targets if not page.locator(target).count()] == []


def test_every_combination_is_run_and_the_choice_that_turns_a_claim_is_named(sweep, browser):
    settings = [tuple(results(sweep / f"00{number}")["parameters"].values()) for number in (1, 2, 3, 4)]
    assert settings == [(0, 0), (0, -3), (1, 0), (1, -3)]
    gain, small, *_ = json.loads((sweep / "claims.json").read_text())["claims"]
    assert (gain["depends_on"], gain["reverses"], gain["share_agreeing"]) == (["estimator"], True, 0.5)
    assert (small["verdict"], small["depends_on"]) == ("inconclusive", [])
    page = open_report(browser, sweep / "index.html")
    assert page.locator("div.figure").count() == 3
    assert "estimator: <b>bold</b>" in page.locator("div.figure").first.text_content()


def test_a_study_without_choices_says_so_and_keeps_its_run(tmp_path):
    write_notebook(tmp_path / "mine.ipynb")
    error = riskkit("run", "mine.ipynb", "--robustness", "--engines", 0, "--out", "runs", cwd=tmp_path, expect=2).err
    assert "declares no choices" in error
    assert results(tmp_path / "runs/001")["status"] == "completed"


@pytest.mark.parametrize(
    ("verdicts", "verdict"),
    [
        ("aaaa", "agrees"),
        ("aaii", "depends on window"),
        ("aidd", "depends on window and seed"),
        ("adaa", "depends on window and seed"),
        ("annd", "depends on several choices at once"),
        ("dndn", "differs"),
        ("nnnn", "not testable on this data"),
    ],
)
def test_what_a_claim_depends_on(verdicts, verdict):
    names = {"a": "agrees", "d": "differs", "i": "inconclusive", "n": "not testable on this data"}
    blank = dict.fromkeys(
        ["id", "claim", "source", "own", "measure", "format", "estimate", "low", "high", "above", "below"]
    )
    runs = [
        {
            "point": {"window": str(k // 2), "seed": str(k % 2)},
            "folder": k,
            "findings": [blank | {"verdict": names[each]}],
        }
        for k, each in enumerate(verdicts)
    ]
    assert across_runs(runs)[0]["verdict"] == verdict


def test_topics_are_joined_so_that_each_can_be_told_from_the_next():
    assert [in_words(each) for each in (["a"], ["a", "b", "c"], ["a and b", "c"])] == [
        "a",
        "a, b and c",
        "a and b; and c",
    ]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rk.Study().choices(window=500), "a list of that parameter's values"),
        (lambda: rk.Study().choices(data={"other": {"end": 1}}), "this run's first and empty"),
        (
            lambda: rk.Study().judge("a", "A.", 0.5, source="", about="", measure="", reason="", above=0),
            "Give an rk.Estimate",
        ),
        (lambda: rk.Study().finding("A.", thesis="", ours="", agrees=True, rule="", id="A b"), "a stable name"),
        (lambda: rk.Study().exhibits({"Table 1": ""}, {"Table 11": ""}), "did you mean 'Table 1'"),
        (lambda: account_for([{"exhibit": "Table 1"}], [{"cf": ["Tabel 1"]}]), "did you mean 'Table 1'"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(rk.InputError, match=message):
        call()

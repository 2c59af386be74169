"""Whether a study's verdicts survive the choices that are ours and not the author's."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence, Sized
from itertools import product
from typing import Any

import pandas as pd

from riskkit.errors import InputError
from riskkit.workbench.records import UNTESTABLE, Record
from riskkit.workbench.report.findings import in_words
from riskkit.workbench.runner.targets import Job, plan_job

Point = dict[str, str]

MAX_RUNS = 1000

_VERDICTS = ("agrees", "differs", "inconclusive")


def plan_choices(job: Job, choices: Mapping[str, Mapping[str, Mapping[str, Any]]]) -> list[tuple[Point, Job]]:
    """Every combination of the choices that a run of this job declared. The first is that run itself."""
    if not choices:
        raise InputError(f"{job.target.name} declares no choices to vary. Call study.choices in it, or use --sweep.")
    require_few_enough(choices)
    grid = []
    for labels in product(*choices.values()):
        point = dict(zip(choices, labels, strict=True))
        changes = {name: value for choice, label in point.items() for name, value in choices[choice][label].items()}
        grid.append((point, plan_job(job.target, values=job.values | changes)))
    return grid


def require_few_enough(axes: Mapping[str, Sized]) -> None:
    if (count := math.prod(map(len, axes.values()))) > MAX_RUNS:
        raise InputError(f"A sweep has at most {MAX_RUNS:,} runs, and this one has {count:,}.")


def across_runs(runs: Sequence[Mapping[str, Any]]) -> list[Record]:
    """Each claim's verdict over these runs, which hold their ``point``, ``folder`` and ``findings``."""
    by_id: dict[str, list[Record]] = {}
    for run in runs:
        for finding in run["findings"]:
            by_id.setdefault(finding["id"], []).append(finding | {"point": run["point"], "folder": run["folder"]})
    return [_summary(findings) for findings in by_id.values()]


def _summary(findings: list[Record]) -> Record:
    tested = [each for each in findings if each["verdict"] != UNTESTABLE]
    counts, first = Counter(each["verdict"] for each in tested), (tested or findings)[0]
    turning = _turning_choices(tested) if len(counts) > 1 else []
    verdict = first["verdict"] if len(counts) <= 1 else f"depends on {in_words(turning or ['several choices at once'])}"
    kept = ("folder", "point", "verdict", "estimate", "low", "high", "above", "below")
    return {key: first[key] for key in ("id", "claim", "source", "own", "measure", "format")} | {
        "verdict": verdict,
        "depends_on": turning,
        "reverses": {"agrees", "differs"} <= counts.keys(),
        "share_agreeing": counts["agrees"] / len(tested) if tested else None,
        "counts": {verdict: counts[verdict] for verdict in _VERDICTS} | {UNTESTABLE: len(findings) - len(tested)},
        "runs": [{key: each[key] for key in kept} for each in tested],
    }


def _turning_choices(findings: list[Record]) -> list[str]:
    """The choices that change the verdict while all the others stay as they are, the most telling first.

    A step from agrees to differs counts twice as much as one to or from inconclusive.
    """
    points = pd.DataFrame([each["point"] for each in findings])
    scores = pd.Series([{"agrees": 1, "differs": -1}.get(each["verdict"], 0) for each in findings])
    effects = {}
    for choice in points:
        alike = scores.groupby([str(row) for row in points.drop(columns=choice).to_numpy().tolist()])
        effects[choice] = (alike.max() - alike.min()).mean()
    return [choice for choice in sorted(effects, key=lambda choice: -effects[choice]) if effects[choice] > 0]

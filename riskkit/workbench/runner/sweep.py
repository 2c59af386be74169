"""One study over a grid of parameters, and the page that compares the runs."""

import json
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd
from plotly.offline import get_plotlyjs

from riskkit.errors import InputError
from riskkit.plots import bars
from riskkit.workbench.report.notebook_page import figure_html
from riskkit.workbench.report.pages import render
from riskkit.workbench.report.specification import specification_curve
from riskkit.workbench.report.tables import Table
from riskkit.workbench.runner.robustness import across_runs, require_few_enough
from riskkit.workbench.runner.run_folder import write_whole
from riskkit.workbench.runner.targets import Job, Target, plan_job

CLAIMS_FORMAT = 1

_MOST_CHARTS, _MOST_BARS = 8, 60


def plan_sweep(target: Target, settings: Sequence[str], sweeps: Sequence[str]) -> list[tuple[dict[str, str], Job]]:
    """Each point of the grid, as it was typed, with its checked job."""
    axes: dict[str, list[str]] = {}
    for sweep in sweeps:
        name, _, text = (part.strip() for part in sweep.partition("="))
        if not (values := _split(text)):
            raise InputError(f"Write --sweep NAME=A,B,C, with a list or a mapping in brackets; got {sweep!r}.")
        if name in axes or name in [setting.partition("=")[0].strip() for setting in settings]:
            raise InputError(f"{name} is set twice. Give all its values in one --sweep.")
        axes[name] = list(dict.fromkeys(values))
    require_few_enough(axes)
    points = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    return [(point, plan_job(target, [*settings, *map("=".join, point.items())])) for point in points]


def write_comparison(
    folder: Path, points: Sequence[dict[str, str]], runs: Sequence[tuple[Path, dict[str, Any]]]
) -> list[dict[str, Any]]:
    """Write the pages and give each claim's verdict over the runs, which are the first points' folders and results."""
    labels: dict[str, list[str]] = {}
    for _, results in runs:
        for name, figure in results["headline"].items():
            labels.setdefault(name, []).append(figure["label"])
    titles = {name: found[0] if len(set(found)) == 1 else name.replace("_", " ") for name, found in labels.items()}
    rows = [
        {"point": point, "folder": path.name, **results} for point, (path, results) in zip(points, runs, strict=False)
    ]

    names = [", ".join(map("=".join, row["point"].items())) for row in rows]
    values, errors = (
        pd.DataFrame(
            [{name: each[key] for name, each in row["headline"].items()} for row in rows], names, list(titles), float
        )
        for key in ("value", "se")
    )
    table = pd.DataFrame([row["point"] for row in rows]).assign(
        run=[row["folder"] for row in rows], status=[row["status"] for row in rows]
    )
    figures = pd.concat([values, errors.dropna(axis="columns", how="all").add_suffix(" se")], axis="columns")
    write_whole(
        folder / "comparison.csv", Table.of(pd.concat([table, figures.reset_index(drop=True)], axis="columns")).csv()
    )

    simulated = any(data["simulated"] for row in rows for data in row["data"])
    charts = []
    for name in list(titles)[: _MOST_CHARTS * (len(rows) <= _MOST_BARS)]:
        percent = any(row["headline"].get(name, {}).get("text", "").endswith("%") for row in rows)
        spread = errors[name] if errors[name].notna().any() else None
        title = titles[name] + " (simulated data)" * simulated
        chart = bars(values[name], title, x_title="Run", y_title="Value", y_format=".2~%" * percent, errors=spread)
        charts.append(figure_html(json.loads(chart.to_json())))
    page = {"rows": rows, "titles": titles, "planned": len(points), "simulated": simulated, "charts": charts}
    claims = across_runs(rows)
    curves = {each["id"]: figure_html(json.loads(c.to_json())) for each in claims if (c := specification_curve(each))}
    if claims:
        write_whole(folder / "claims.json", json.dumps({"format": CLAIMS_FORMAT, "claims": claims}, indent=2) + "\n")
    plotly = get_plotlyjs() if charts or curves else ""
    write_whole(folder / "index.html", render("sweep.html", **page, claims=claims, curves=curves, plotly=plotly))
    return claims


def _split(text: str) -> list[str]:
    """At the commas outside brackets."""
    parts, depth = [""], 0
    for char in text:
        depth += (char in "[{") - (char in "]}")
        if char == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += char
    return [part.strip() for part in parts if part.strip()]

"""An executed notebook as one HTML page that needs nothing else, findings first."""

import json
import re
from base64 import b64encode
from collections.abc import Mapping
from html import escape
from typing import Any

from nbformat import NotebookNode
from plotly.offline import get_plotlyjs

from riskkit.workbench.records import record_in, records, without_colours
from riskkit.workbench.report.findings import drawing, overview
from riskkit.workbench.report.pages import render
from riskkit.workbench.report.prose import authored_html, computed_html

_PLOTLY = "application/vnd.plotly.v1+json"
_WIDGET = "application/vnd.jupyter.widget-view+json"
_SHOWN_ELSEWHERE = ("data", "summary", "headline", "exhibits", "choices", "progress")


def render_report(notebook: NotebookNode, results: Mapping[str, Any]) -> str:
    cells, lead = list(notebook.cells), ""
    if cells and cells[0].cell_type == "markdown" and cells[0].source.lstrip().startswith("# "):
        opening = cells[0].source.lstrip().partition("\n")[2]
        lead, *rest = re.split(r"^(?=## )", opening, maxsplit=1, flags=re.MULTILINE)
        cells[0] = NotebookNode(cell_type="markdown", source="".join(rest))

    contents: list[str] = []
    blocks = []
    for cell in cells:
        if cell.cell_type == "markdown":
            blocks.append(authored_html(cell.source, contents))
        elif cell.cell_type == "code":
            blocks.append(f'<pre class="code"><code>{escape(cell.source)}</code></pre>')
            blocks += map(_output_html, cell.outputs)
    has_figures = any(_PLOTLY in output.get("data", {}) for cell in cells for output in cell.get("outputs", ()))
    return render(
        "report.html",
        run=results,
        overview=overview(results["findings"]),
        drawing=drawing,
        lead=authored_html(lead, []),
        summary=[_with_light(text) for text in results["summary"]],
        has_workbook=bool(results["headline"] or results["findings"] or any(records(notebook, "table"))),
        contents=contents,
        body="\n".join(blocks),
        plotly=get_plotlyjs() if has_figures else "",
    )


def figure_html(figure: Mapping[str, Any]) -> str:
    text = json.dumps(figure).replace("<", "\\u003c")
    return f'<div class="figure"></div><script type="application/json">{text}</script>'


def _with_light(text: str) -> str:
    """Plain text as HTML, with the traffic light that it names in its colour."""
    return re.sub(r"(?<=light is )(green|yellow|red)\b", r'<span class="light \1">\1</span>', escape(text))


def _output_html(output: NotebookNode) -> str:
    data, record = output.get("data", {}), record_in(output)
    if record and record["kind"] in _SHOWN_ELSEWHERE:
        return ""
    if _WIDGET in data:
        return '<p class="quiet">An interactive view stands here. Open the notebook with <code>riskkit lab</code>.</p>'
    if _PLOTLY in data:
        return figure_html(data[_PLOTLY])
    if "text/html" in data:
        return f'<div class="output">{data["text/html"]}</div>'
    for kind in ("text/markdown", "text/latex"):
        if kind in data:
            return computed_html(data[kind])
    for kind in ("image/svg+xml", "image/png", "image/jpeg"):
        if kind in data:
            encoded = b64encode(data[kind].encode()).decode() if "svg" in kind else data[kind]
            return f'<img alt="Figure" src="data:{kind};base64,{escape(encoded)}">'
    text = without_colours(output.get("text") or data.get("text/plain", ""))
    return f"<pre>{escape(text)}</pre>" if text.strip() else ""

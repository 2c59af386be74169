"""Markdown to HTML, with formulas as MathML, which a browser draws without a script or a font to fetch."""

import re
from html import escape
from typing import Any

from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import NotebookNode

_HEADING = re.compile(r"^(#{1,2}) +(.+?)[ #]*$", re.MULTILINE)
_FENCED = re.compile(r"^```.*?^```", re.MULTILINE | re.DOTALL)


def _mathml(latex: str, options: dict[str, Any]) -> str:
    try:
        markup = convert(latex, display="block" if options["display_mode"] else "inline")
    except Exception:  # latex2mathml's errors share no base class
        return f"<code>{escape(latex)}</code>"
    # It copies \text{...} through as it stands.
    return re.sub(r"(?<=<mtext>).*?(?=</mtext>)", lambda text: text[0].replace("<", "&lt;"), markup)


def _parser(*, html: bool) -> MarkdownIt:
    parser = MarkdownIt("commonmark", {"html": html}).enable(["table", "strikethrough"])
    return parser.use(dollarmath_plugin, renderer=_mathml, allow_space=False, allow_digits=False, double_inline=True)


_AUTHORED, _COMPUTED = _parser(html=True), _parser(html=False)


def authored_html(markdown: str, contents: list[str]) -> str:
    """A markdown cell. Each second-level heading is added to ``contents``, and gets the id ``section-N``."""
    tokens = _AUTHORED.parse(markdown)
    for position, token in enumerate(tokens):
        if token.type == "heading_open" and token.tag == "h2":
            contents.append("".join(part.content for part in tokens[position + 1].children or ()))
            token.attrSet("id", f"section-{len(contents)}")
    return _AUTHORED.renderer.render(tokens, _AUTHORED.options, {})


def computed_html(markdown: str) -> str:
    """Markdown that a cell put out. It may hold the user's text, so tags in it stay text."""
    return _COMPUTED.render(markdown)


def headings(cell: NotebookNode, level: int) -> list[str]:
    source = _FENCED.sub("", cell.source) if cell.cell_type == "markdown" else ""
    return [text for marks, text in _HEADING.findall(source) if len(marks) == level]


def title_of(notebook: NotebookNode) -> str:
    """The first top-level heading, if there is one."""
    return next((text for cell in notebook.cells for text in headings(cell, 1)), "")

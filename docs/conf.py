"""Sphinx's settings. The site builds offline, and loads nothing from the network when it is read.

The pages are plain Markdown, with no directives, so that they read as well without Sphinx. What only Sphinx needs is
made here: the navigation, from the links on a few pages, and the reference, from each public folder's ``__all__``.
"""

import inspect
import re
from collections.abc import Mapping
from pathlib import Path

from sphinx.pycode import ModuleAnalyzer
from sphinx.util.nodes import make_refnode

import riskkit as rk

project = html_title = "riskkit"
release = rk.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
exclude_patterns = ["_build"]
smartquotes = False  # it would turn the two hyphens of a flag into a dash

myst_heading_anchors = 3
autodoc_typehints = "none"  # the docstrings give the types, in words
autosummary_generate = False
numpydoc_show_class_members = False  # autodoc gives each member in full
toc_object_entries_show_parents = "hide"

html_theme = "pydata_sphinx_theme"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False
html_show_search_summary = False  # a browser may not fetch the excerpts from a folder on disk
html_sidebars = {page: [] for page in ("index", "install", "tutorial", "glossary")}
html_theme_options = {"header_links_before_dropdown": 7, "secondary_sidebar_items": ["page-toc"], "footer_end": []}

DOCS = Path(__file__).parent
SOURCES = "../riskkit/data/io/bundled/SOURCES.md"
FOLDERS = [rk, *(value for name in rk.__all__ if inspect.ismodule(value := getattr(rk, name)))]
# On these pages, a link that opens a row of a table is an entry in the navigation.
CONTENTS = ("index", "how-to/index", "topics")
CHILDREN = {"gallery": ["studies"], "python": [f"reference/{folder.__name__}" for folder in FOLDERS]}


def home(folder, name):
    """The shortest public path of a name: one that the top level offers too is documented there."""
    return f"{(rk if getattr(rk, name, None) is getattr(folder, name) else folder).__name__}.{name}"


def entry(path, value):
    if inspect.isfunction(value):
        return f".. autofunction:: {path}\n"
    if inspect.isclass(value):
        foreign = ", ".join(base.__name__ for base in value.__mro__ if not base.__module__.startswith("riskkit"))
        return f".. autoclass:: {path}\n   :members:\n   :inherited-members: {foreign}\n"  # all but these bases'
    if isinstance(value, Mapping):
        rows = "".join(f"   - ``{key}``: {getattr(each, 'title', f'``{each!r}``')}\n" for key, each in value.items())
        return f".. py:data:: {path}\n\n   A mapping that cannot be changed, with these entries:\n\n{rows}"
    # A type alias has no __doc__ of its own, so take the string under its assignment.
    docstrings = ModuleAnalyzer.for_module("riskkit.workbench.annotations").find_attr_docs()
    return f".. py:data:: {path}\n\n   {' '.join(docstrings['', path.rpartition('.')[2]])}\n"


def reference_pages():
    yield "sources.md", (DOCS / SOURCES).read_text(encoding="utf-8")
    for folder in FOLDERS:
        public = {home(folder, name): getattr(folder, name) for name in folder.__all__}
        public = {path: value for path, value in public.items() if not inspect.ismodule(value)}
        own = {path: value for path, value in public.items() if path.rpartition(".")[0] == folder.__name__}
        # The suffix keeps Backtest and backtest apart where file names ignore letter case.
        files = {path: path + "-class" * inspect.isclass(value) for path, value in own.items()}
        for path, value in own.items():
            yield f"{files[path]}.rst", heading(path.rpartition(".")[2]) + entry(path, value)

        page = heading(folder.__name__.replace("riskkit", "rk")) + inspect.getdoc(folder).split("\n\n")[0] + "\n\n"
        for title, is_kind in (("Functions", inspect.isfunction), ("Classes", inspect.isclass)):
            if rows := "".join(f"   ~{path}\n" for path, value in public.items() if is_kind(value)):
                page += f"{heading(title, '-')}.. autosummary::\n   :nosignatures:\n\n{rows}\n"
        if others := [path for path, value in own.items() if not (inspect.isfunction(value) or inspect.isclass(value))]:
            page += heading("Constants and types", "-") + ", ".join(f":data:`~{path}`" for path in others) + "\n\n"
        entries = "".join(f"   {file}\n" for file in sorted(files.values(), key=str.lower))
        yield f"{folder.__name__}.rst", f"{page}.. toctree::\n   :hidden:\n\n{entries}"


def heading(title, line="="):
    return f"{title}\n{line * len(title)}\n\n"


def write_reference(app):
    """Into docs/reference, which git ignores. An unchanged page keeps its date, so a second build is quick."""
    folder, pages = DOCS / "reference", dict(reference_pages())
    folder.mkdir(exist_ok=True)
    for file in folder.iterdir():
        if pages.get(file.name) != file.read_text(encoding="utf-8"):
            file.unlink()
    for name, text in pages.items():
        if not (folder / name).exists():
            (folder / name).write_text(text, encoding="utf-8")


def add_navigation(app, page, source):
    children = CHILDREN.get(page, [])
    if page in CONTENTS:
        children = [f"{text} <{to}>" for text, to in re.findall(r"^\| \[(.+?)\]\((.+?)\.md\)", source[0], re.MULTILINE)]
    if page == "python":
        source[0] = re.sub(r"^\| `rk(\.\w+)?`", r"| [`rk\1`](reference/riskkit\1.rst)", source[0], flags=re.MULTILINE)
    if page == "data":
        children = ["reference/sources"]
    source[0] = source[0].replace(SOURCES, "reference/sources.md")
    if children:
        source[0] += "\n```{toctree}\n:hidden:\n\n" + "\n".join(children) + "\n```\n"


def link_by_last_name(app, env, node, text):
    """A docstring names its neighbours as its own module knows them, which may not be their public path."""
    if node["refdomain"] == "py":
        ending = "." + re.sub(r"^riskkit\.([a-z]+\.)?", "", node["reftarget"])
        found = [each for path, each in env.domains["py"].objects.items() if path.endswith(ending) and not each.aliased]
        if len(found) == 1:
            return make_refnode(app.builder, node["refdoc"], found[0].docname, found[0].node_id, text)
    return None


def setup(app):
    app.connect("builder-inited", write_reference)
    app.connect("source-read", add_navigation)
    app.connect("missing-reference", link_by_last_name)

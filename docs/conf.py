"""The settings of `make docs`, which builds the manual's site with Sphinx.

The pages are plain Markdown that also reads on a code host, so what only Sphinx understands is
added here: the navigation, from the lists in docs/README.md, and the public names' docstrings.
"""

import inspect
import re
import shutil
from pathlib import Path

from sphinx.pycode import ModuleAnalyzer

import icualarms

DOCS = Path(__file__).parent

project = "icualarms"
release = icualarms.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

# The source is the whole checkout, so that a link may leave docs/ and is checked all the same.
root_doc = "README"
include_patterns = [
    "README.md",
    "CONTRIBUTING.md",
    "docs/*.md",
    "config/README.md",
    "results/README.md",
]
exclude_patterns = [".*"]
myst_heading_anchors = 4
highlight_language = "text"

default_role = "py:obj"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"icualarms {release}"
html_show_copyright = html_copy_source = False


def navigation() -> str:
    """A hidden toctree for each section of docs/README.md, with the page that starts each row."""
    trees = []
    for section in (DOCS / "README.md").read_text(encoding="utf-8").split("\n## ")[1:]:
        rows = re.findall(r"^\| \[(.+?)\]\((\S+?)\.md\)", section, re.M)
        pages = "".join(f"{title.replace('`', '')} <docs/{path}>\n" for title, path in rows)
        trees.append(f"```{{toctree}}\n:hidden:\n:caption: {section.splitlines()[0]}\n\n{pages}```")
    return "\n\n".join(trees)


def with_reference(page: str) -> str:
    """docs/python.md with a linked entry for each public name, in the order of its table."""
    listed = re.findall(r"`(\w+)`", "".join(re.findall(r"^\| (`.*?) \|", page, re.M)))
    for name in listed:
        page = page.replace(f"`{name}`", f"{{py:obj}}`~icualarms.{name}`")
    entries = "\n\n".join(entry(name) for name in listed)
    return f"{page}\n```{{eval-rst}}\n.. currentmodule:: icualarms\n\n{entries}\n```\n"


def entry(name: str) -> str:
    value = getattr(icualarms, name)
    if inspect.isclass(value):
        return f".. autoclass:: {name}\n   :members:"
    if callable(value):
        return f".. autofunction:: {name}"
    # A constant's docstring exists only in the source of its module.
    comments = ModuleAnalyzer.for_module(icualarms._public_modules()[name]).find_attr_docs()
    return f".. data:: {name}\n   :value: {value!r}\n\n   {' '.join(comments['', name])}"


def complete_page(app, name, source):
    if name == root_doc:
        source[0] += f"\n{navigation()}\n"
    elif name == "docs/README":
        source[0] = f"---\norphan: true\n---\n{source[0]}"
    elif name == "docs/python":
        source[0] = with_reference(source[0])


def write_index(app, error):
    if not error:
        shutil.copyfile(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app):
    app.connect("source-read", complete_page)
    app.connect("build-finished", write_index)

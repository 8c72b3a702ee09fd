"""Fills the templates of a ward's pages, which need no other file and run no script."""

import math
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from icualarms.errors import RESEARCH_ONLY
from icualarms.runtime.templates import html_templates

# Naming a file here makes an edit of it rebuild the pages.
_SHARED_FILES = ("base.html.jinja", "charts.html.jinja", "figure.svg.jinja", "page.css")


def render(template: str, **context: Any) -> str:
    """Fill the template with this path below `audit/`."""
    return _templates().get_template(template).render(context, research_only=RESEARCH_ONLY)


def number(value: float) -> str:
    """Round to a whole number from 10 up, and else to two digits."""
    if not math.isfinite(value):
        return "\N{EN DASH}"
    if isinstance(value, int) or value == 0 or value >= 9.95:
        return f"{value:,.0f}"
    return f"{value:#.2g}" if value >= 0.001 else "<0.001"


def percent(share: float) -> str:
    """Give a whole percentage, which is 0 or 100 only if that is exact."""
    if not math.isfinite(share):
        return "\N{EN DASH}"
    if 0 < share <= 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


def several(count: float, noun: str) -> str:
    """Return "1 bed" or "1,200 beds"."""
    return f"1 {noun}" if count == 1 else f"{count:,.10g} {noun}s"


@cache
def _templates() -> jinja2.Environment:
    templates = html_templates(Path(__file__).parent)
    templates.filters.update(number=number, percent=percent, several=several)
    templates.tests["known"] = pd.notna
    return templates

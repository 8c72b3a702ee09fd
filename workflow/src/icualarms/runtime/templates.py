"""Sets up the templates of the package's pages."""

from pathlib import Path

import jinja2


def html_templates(folder: Path) -> jinja2.Environment:
    """Return the templates in `folder`. They escape what they show, and refuse unknown names."""
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(folder),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )

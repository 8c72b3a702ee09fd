"""The job that gathers the studies' saved tables and figures into report.html."""

import base64
import re
import struct
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from icualarms.report.claims import FAILS, HOLDS
from icualarms.report.page.provenance import CONFIG_FILE, load_provenance
from icualarms.report.page.studies import about_study, data_comparison, data_extent
from icualarms.report.page.tables import as_cells, interval_text, load_table, number_text

_TEMPLATE, _MACROS, _STYLE = "page.html.jinja", "macros.html.jinja", "page.css"
_KINDS = {"table": "Table", "fig": "Figure"}


@dataclass(frozen=True)
class ItemFile:
    """`file` is a table's CSV or a figure's PNG."""

    name: str
    caption: str
    file: Path


@dataclass(frozen=True)
class StudyFiles:
    """`datasets` maps the config key of each data set that the study had to its name."""

    name: str
    datasets: dict[str, str]
    leaderboard: Path
    quality: list[Path]
    claims: Path | None = None
    items: list[ItemFile] = field(default_factory=list)


def write_page(
    studies: list[StudyFiles],
    without_data: dict[str, list[str]],
    simulated: bool,
    provenance: Path,
    page: Path,
) -> None:
    """`without_data` has, for each study that did not run, the config keys that would feed it."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    text = environment.get_template(_TEMPLATE).render(
        macros_file=_MACROS,
        style_file=_STYLE,
        config_file=CONFIG_FILE,
        simulated=simulated,
        studies=[_study(study, simulated) for study in studies],
        without_data={about_study(name).title: keys for name, keys in without_data.items()},
        run=load_provenance(provenance),
    )
    page.write_text(text, encoding="utf-8", errors="replace")


def _study(study: StudyFiles, simulated: bool) -> dict[str, Any]:
    about = about_study(study.name)
    quality = _quality(study.quality)
    scores = load_table(study.leaderboard)
    leaderboard = about.ranking.apply(scores) if about.ranking else as_cells(scores, intervals=True)
    labels = {
        key: f"simulated {name}" if simulated else name for key, name in study.datasets.items()
    }
    return {
        "name": study.name,
        "about": about,
        "comparison": data_comparison(about, [] if simulated else [*study.datasets], quality),
        "extent": data_extent(labels, quality),
        "claims": _claims(study.claims) if study.claims else {},
        "leaderboard": leaderboard,
        "exhibits": [_item(item) for item in study.items],
        "quality": as_cells(quality, groups=("dataset", "step")),
    }


def _quality(files: list[Path]) -> pd.DataFrame:
    """The reader's counts, then the study's, which may repeat them."""
    tables = pd.concat([load_table(file) for file in files], ignore_index=True)
    columns = [name for name in tables if name not in ("count", "data")]
    return tables[[*columns, "count"]].drop_duplicates()


def _claims(file: Path) -> dict[str, list[dict[str, str]]]:
    """Each claim with its measurements, of which there may be one per data set or alarm type."""
    claims: dict[str, list[dict[str, str]]] = {}
    for row in load_table(file).to_dict("records"):
        shown = {str(name): number_text(cell) for name, cell in row.items()}
        shown["interval"] = interval_text(row["low"], row["high"])
        shown["style"] = {HOLDS: "holds", FAILS: "fails"}.get(row["verdict"], "open")
        claims.setdefault(shown["claim"], []).append(shown)
    return claims


def _item(item: ItemFile) -> dict[str, Any]:
    numbered = re.fullmatch(r".+_(table|fig)(\d+)", item.name)
    label = f"{_KINDS[numbered[1]]} {numbered[2]}" if numbered else "Extra"
    shown: dict[str, Any] = {"name": item.name, "label": label, "caption": item.caption}
    if item.file.suffix == ".csv":
        return shown | {"table": as_cells(load_table(item.file))}
    png = item.file.read_bytes()
    # With its size known, a picture moves nothing while it loads, and links land where they aim.
    width, height = struct.unpack(">II", png[16:24])
    return shown | {"png": base64.b64encode(png).decode(), "width": width, "height": height}

"""The job that gathers the studies' saved tables and figures into report.html."""

import base64
import re
import struct
from pathlib import Path
from typing import Any

import pandas as pd

from icualarms.evaluation.intervals import MIN_PATIENTS
from icualarms.report.claims import FAILS, HOLDS
from icualarms.report.items import Chart, save_chart
from icualarms.report.page.audits import shown_audit
from icualarms.report.page.files import ItemFile, StudyFiles
from icualarms.report.page.findings import tally
from icualarms.report.page.numbers import Measured, listed, number_text
from icualarms.report.page.overview import draw_overview, footnotes, laid_out, overview_table
from icualarms.report.page.provenance import CONFIG_FILE, load_provenance
from icualarms.report.page.results import Results
from icualarms.report.page.studies import about_study, page_order
from icualarms.report.page.tables import as_cells, load_table
from icualarms.runtime.templates import html_templates

# Naming a file here makes an edit of it rebuild the page.
_PAGE, *_PARTS = "page.html.jinja", "opening.html.jinja", "macros.html.jinja", "page.css"
_TEMPLATES = html_templates(Path(__file__).parent)
_KINDS = {"table": "Table", "fig": "Figure"}
_NOTHING_FOUND = "The data gave no score. The counts under data quality say why."
_SIMULATED = "Simulated data: these results say nothing about patients or the papers."
_INTERVAL = re.compile(r"(\(-?[\d.,]+ to -?[\d.,]+\))")


def write_page(
    studies: list[StudyFiles],
    without_data: dict[str, list[str]],
    simulated: bool,
    provenance: Path,
    page: Path,
    findings: Path,
    audits: dict[str, Path] | None = None,
    **outputs: Any,
) -> None:
    """Write the `page`, its opening's sentences to `findings`, and its figure to `outputs`.

    `without_data` has, for each study that did not run, the config keys that would feed it.
    `audits` has the folder of each alarm log's audit, and `outputs` a `csv`, a `png` and a `pdf`.
    """
    ran = [Results(files, simulated) for files in sorted(studies, key=lambda s: page_order(s.name))]
    overview = overview_table(
        {about_study(one.files.name).authors: one.claims for one in ran if len(one.claims)}
    )
    shown = [_study(results, overview) for results in ran]
    data = "simulated" if simulated else listed([*overview["dataset"].unique()]) or "none"
    save_chart(Chart(overview, draw_overview), data, outputs["csv"], outputs["png"], outputs["pdf"])
    logs = [shown_audit(name, folder, simulated) for name, folder in (audits or {}).items()]
    warnings = list(dict.fromkeys(warning for one in ran for warning in one.warnings))
    lines = [_SIMULATED] if simulated else []
    lines += [f"warning: {warning}" for warning in warnings]
    lines += [
        f"{study['name']}: {finding['sentence']} {finding['tally']}".strip()
        for study in shown
        for finding in study["findings"]
    ]
    lines += [f"audit: {log['sentence']}" for log in logs]
    findings.write_text("".join(f"{line}\n" for line in lines), "utf-8", errors="replace")

    text = _TEMPLATES.get_template(_PAGE).render(
        config_file=CONFIG_FILE,
        simulated=simulated,
        styles={HOLDS: "holds", FAILS: "fails"},
        split_at_intervals=_INTERVAL.split,
        studies=shown,
        audits=logs,
        warnings=warnings,
        min_patients=MIN_PATIENTS,
        datasets=list(dict.fromkeys(extent for one in ran for extent in one.extent)),
        footnotes=footnotes(overview),
        overview=list(laid_out(overview)),
        without_data={about_study(name).title: keys for name, keys in without_data.items()},
        run=load_provenance(provenance),
    )
    page.write_text(text, encoding="utf-8", errors="replace")


def _study(results: Results, overview: pd.DataFrame) -> dict[str, Any]:
    """Return all that the templates show of one study."""
    about = about_study(results.files.name)
    boards = {board.title: board.apply(results) for board in about.boards}
    verdicts = tally(overview[overview["study"] == about.authors])
    sentences = {topic: topic.sentence(results) for topic in about.topics}
    findings = [
        {
            "title": topic.title,
            "source": "this project" if topic.ours else about.authors,
            "sentence": sentence or _NOTHING_FOUND,
            "tally": "" if topic.ours else verdicts,
        }
        for topic, sentence in sentences.items()
        if sentence or not topic.optional
    ]
    exhibits = map(_item, results.files.items)
    return {
        "name": results.files.name,
        "about": about,
        "findings": findings,
        "warnings": results.warnings,
        "equal_ids": results.equal_ids,
        "score_note": about.note(results),
        "comparison": about.comparison(results),
        "extent": "; ".join(results.extent),
        "claims": _claims(results.claims),
        "boards": {title: table for title, table in boards.items() if table.length}
        or {"Scores": as_cells(load_table(results.files.tables[0]))},
        "exhibits": [item for item in exhibits if "png" in item or item["table"].length],
        "quality": as_cells(results.quality, groups=("dataset", "step")),
    }


def _claims(table: pd.DataFrame) -> dict[str, list[dict[Any, Any]]]:
    """Return each claim with its measurements: one, or one for each data set or alarm type."""
    claims: dict[str, list[dict[Any, Any]]] = {}
    for row in table.to_dict("records"):
        needs = f"more than {number_text(row['bound'])}"
        if row["tolerance"]:
            needs = f"{row['bound']:g}, within a tolerance of {row['tolerance']:g}"
        ours = Measured(row["estimate"], row["low"], row["high"])
        claims.setdefault(row["claim"], []).append(row | {"ours": ours, "needs": needs})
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

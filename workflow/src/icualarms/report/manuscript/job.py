"""The job that writes a manuscript's parts from the studies' saved tables.

Snakemake runs it only once those are up to date, so the run's settings are also theirs.
"""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from icualarms.evaluation.intervals import MIN_PATIENTS, MOST_BUNDLES, RESAMPLES
from icualarms.planning.settings import changed_settings, default_settings
from icualarms.report.items import Chart, save_chart
from icualarms.report.latex import latex_table, latex_text
from icualarms.report.manuscript.flow import draw_flow, flow_table
from icualarms.report.manuscript.macros import macro_file
from icualarms.report.page.files import StudyFiles
from icualarms.report.page.numbers import Measured, listed
from icualarms.report.page.results import Results
from icualarms.report.page.studies import about_study
from icualarms.report.page.tables import Table, as_cells

_HERE = Path(__file__).parent
# Naming a file here makes an edit of it rebuild the manuscript.
_METHODS, _REFERENCES = "methods.tex.jinja", "references.bib"
# A public set is known by its layout, or else by its name and that of its file.
_CITED = {
    "johnson2016": r"^MIMIC-III",
    "johnson2023": r"^MIMIC-IV|mimic.?(iv|4)",
    "pollard2018": r"eicu",
    "reyna2020": r"challenge.?2019",
    "clifford2015": r"challenge.?2015",
    "aboukhalil2008": r"mimic.?(2|ii\b)",
    "lehman2023": r"vtac",
    "moody2001": r"mitdb",
    "greenwald1986": r"vfdb",
}
_HEADERS = {
    **{name: name.upper() for name in ("tp", "fp", "fn", "auc")},
    "n": "Alarms",
    "of": "Share of",
    "horizon": "Horizon (h)",
    "seed sd": "SD over seeds",
    "new score": "Score on new alarms",
    "average precision": "Average precision (AP)",
    "new average precision": "AP on new alarms",
    "times persistence": "Score / baseline's",
    "times recent": "Score / baseline's",
    "times margin": "AP / baseline's",
    "new times recent": "New AP / baseline's",
    "lowest times margin": "Lowest of a type",
    "wacc2": "Weighted accuracy (2)",
    "wacc3": "Weighted accuracy (3)",
    "tad": "True kept",
    "fas": "False suppressed",
}


def write_manuscript(
    studies: list[StudyFiles],
    settings: dict[str, Any],
    sections: dict[str, list[str]],
    file_names: dict[str, dict[str, str]],
    **outputs: Any,
) -> None:
    """Write the `outputs`: the folder `tables`, `numbers`, `methods`, `references` and the flow.

    `sections` has the config keys that bear on each study, and `file_names` its sets' files.
    """
    ran = [Results(files, settings["simulated"]) for files in studies]
    outputs["tables"].mkdir()
    described = {}
    for results in ran:
        name = results.files.name
        caveats = " ".join([*results.warnings, _changed(settings, sections[name])])
        about = f"Data: {'; '.join(results.extent)}. {caveats}"
        for label, (table, caption) in _tables(results).items():
            text = latex_table(table, f"{caption} {about}", label)
            (outputs["tables"] / f"{label}.tex").write_text(text, "utf-8")
        described[name] = _described(results, file_names[name]) | {"caveats": caveats}
        if name == "forecast":
            flow = Chart(flow_table(results), draw_flow)
            save_chart(flow, "", outputs["csv"], outputs["png"], outputs["pdf"])
    outputs["numbers"].write_text(macro_file(ran), "utf-8")
    methods = _methods(described, settings)
    outputs["methods"].write_text(methods, "utf-8")
    cited = {key for keys in re.findall(r"\\cite\{(.*?)\}", methods) for key in keys.split(",")}
    entries = (_HERE / _REFERENCES).read_text("utf-8").strip().split("\n\n")
    used = [entry for entry in entries if re.split("[{,]", entry)[1] in cited]
    outputs["references"].write_text("\n\n".join(used) + "\n", "utf-8")


def _changed(settings: dict[str, Any], sections: list[str]) -> str:
    """Name those of the sections' settings that are not the default, in a sentence."""
    defaults = default_settings()
    changed = changed_settings(
        *({key: own[key] for key in sections} for own in (settings, defaults))
    )
    pairs = [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in changed.items()]
    if not pairs:
        return "All settings are the defaults."
    # A paper has no use for the folder of a file, such as a user's model.
    text = re.sub(r'"[~.]*/[^"]*/|"', "", "; ".join(pairs))
    return f"Settings other than the defaults: {text}."


def _tables(results: Results) -> dict[str, tuple[Table, str]]:
    """Return a study's leaderboards and claims with their captions, by label."""
    study, about, tables = results.files.name, about_study(results.files.name), {}
    for board in about.boards:
        label, table = f"{study}_{board.table}", board.apply(results)
        if label in tables:
            label += f"_by_{board.groups[0]}"
        if table.length:
            headers = [_HEADERS.get(name, name.capitalize()) for name in table.columns]
            caption = f"{about.title}. {board.title}."
            if board.table == "cohort":
                caption += f" {board.note}"
            else:
                caption += f" {about.note(results, board.note)} Brackets hold 95% intervals."
            tables[label] = replace(table, columns=headers), caption
    claims = [
        {
            "Claim": f"{row['claim']} ({row['measure']})",
            "Published": row["published"],
            "This run": Measured(row["estimate"], row["low"], row["high"]).text(),
            "Verdict": "; ".join(filter(None, [row["verdict"], row["remark"]])),
            "on": row["dataset"],
        }
        for row in results.claims.to_dict("records")
    ]
    if claims:
        table = replace(
            as_cells(pd.DataFrame(claims), ["on"]), kinds=["prose", "prose", "word", "prose"]
        )
        caption = f"{about.title}. The claims of {about.authors}, with 95% intervals."
        tables[f"{study}_claims"] = table, caption
    return tables


def _described(results: Results, file_names: dict[str, str]) -> dict[str, Any]:
    """Return what the methods say of a study. `sets` has each one's text and references."""
    cohort, sets = results.table("cohort"), {}
    databases = dict(zip(cohort.get("tested_on", []), cohort.get("database", []), strict=True))
    for (name, file), text in zip(file_names.items(), results.extent, strict=True):
        hints = f"{databases.get(name, '')} {name} {file}"
        keys = [key for key, pattern in _CITED.items() if re.search(pattern, hints, re.IGNORECASE)]
        is_public = keys and not results.simulated
        sets[text] = f"{keys[0]},goldberger2000" if is_public else ""
    return {
        "title": about_study(results.files.name).title,
        "sets": sets,
        "models": listed(sorted(set(results.ranked("leaderboard").get("model", [])))),
        "trains": len(results.files.test_only) < len(sets),
    }


def _methods(studies: dict[str, Any], settings: dict[str, Any]) -> str:
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_HERE),
        finalize=latex_text,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    return templates.get_template(_METHODS).render(
        studies=studies,
        settings=settings,
        resamples=RESAMPLES,
        min_patients=MIN_PATIENTS,
        most_bundles=MOST_BUNDLES,
    )

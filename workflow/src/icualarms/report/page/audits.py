"""What the report says about each alarm log's audit, which has a page of its own."""

from pathlib import Path
from typing import Any

import pandas as pd

from icualarms.report.page.numbers import Measured
from icualarms.report.page.tables import as_cells, load_table

_POLICY_SHARES = {
    "saved": "percent saved",
    "true_red_warned": "true red alarms warned of",
    "red_warned": "all red alarms warned of",
}


def shown_audit(name: str, folder: Path, simulated: bool) -> dict[str, Any]:
    """Return the audit's sentence, its table of policies, and the link to its page."""
    title = f"simulated {name}" if simulated else name
    summary = load_table(folder / "summary.csv").set_index("measure")
    policies = load_table(folder / "policies.csv").query("priority == 'yellow'")
    table = policies[["policy", "sounded"]].assign(
        **{
            words + end: 100 * policies[share + end]
            for share, words in _POLICY_SHARES.items()
            for end in ("", "_low", "_high")
        }
    )
    return {
        "name": name,
        "title": title,
        "link": f"audit/{name}/index.html",
        "sentence": _sentence(title, summary, table),
        "policies": as_cells(table.dropna(axis=1, how="all")),
    }


def _sentence(title: str, summary: pd.DataFrame, policies: pd.DataFrame) -> str:
    load = summary.loc["alarms_per_bed_day"]
    said = f"The log {title} holds {load['count']:,.0f} alarms"
    if pd.notna(load["estimate"]):
        said += f", {Measured.of(load, 'estimate').text()} per bed and day"
    saved, cost = _POLICY_SHARES["saved"], _POLICY_SHARES["red_warned"]
    hold_offs = policies[policies["policy"].str.fullmatch(r"hold_off_[\d.]+")].dropna(subset=saved)
    if hold_offs.empty:
        return f"{said}."
    row = hold_offs.iloc[0]
    said += (
        f". A hold-off of {row['policy'].removeprefix('hold_off_')} minutes would save "
        f"{Measured.of(row, saved).text('%')} of the yellow ones"
    )
    if pd.notna(row[cost]):
        said += (
            f", and leave a yellow alarm before {row[cost]:.0f}% of red ones, "
            f"in place of {policies[cost].iloc[0]:.0f}%"
        )
    return f"{said}."

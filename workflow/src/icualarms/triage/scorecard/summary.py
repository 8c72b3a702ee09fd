"""The scorecard in sentences, and its folder."""

import math
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path, PurePath

import pandas as pd

from icualarms.errors import RESEARCH_ONLY, InputError
from icualarms.storage.outputs import output_folder
from icualarms.storage.tables import write_csv
from icualarms.triage.scorecard.tables import ACCEPTED_LOSS

Tables = dict[str, pd.DataFrame]


def write_scorecard(tables: Tables, summary: str, out: Path, inputs: Iterable[Path]) -> None:
    try:
        with output_folder(out, inputs) as folder:
            for name, table in tables.items():
                write_csv(table, folder / f"{name}.csv")
            (folder / "summary.txt").write_text(f"{summary}\n\n{RESEARCH_ONLY}\n", "utf-8")
    except OSError as error:
        raise InputError(f"{out}: cannot write the scorecard ({error.strerror}).") from None


def summarise(tables: Tables, verdicts: pd.DataFrame, trained_on: Collection[str]) -> str:
    """Return the findings and their limits. `trained_on` names the model's training records."""
    total, reviewed = tables["scorecard"].iloc[-1], tables["reviewed"]
    lines = [
        f"True alarms: {total.true_kept} of {total.true_alarms} kept"
        f"{_bound(total.kept_low)}, {total.true_lowered} of them lowered.",
        f"False alarms: {total.false_suppressed} of {total.false_alarms} suppressed, "
        f"and {total.false_lowered} more lowered.",
    ]
    if reviewed["weight"].nunique() > 1:
        lines.append("Weighted by how the sample was drawn:")
        for name in ("true_kept", "true_lowered", "false_suppressed", "false_lowered"):
            share, low, high = (total[f"{name}_percent{end}"] for end in ("", "_low", "_high"))
            if pd.notna(share):
                what = name.replace("_", " alarms ")
                lines.append(f"  {what}: {share:.1f}% ({low:.1f} to {high:.1f})")
    if total.more_true_needed:
        lines.append(
            f"To show a loss below {ACCEPTED_LOSS:.0%}, review {total.more_true_needed:,} more "
            "true alarms, drawn likewise, and find none of them suppressed."
        )
    else:
        lines.append(f"The loss of true alarms is below {ACCEPTED_LOSS:.0%}, at the 95% level.")
    for pair in tables.get("agreement", pd.DataFrame()).itertuples():
        kappa = "undefined" if pd.isna(pair.kappa) else f"{pair.kappa:.2f}"
        lines.append(
            f"{pair.reviewer} and {pair.other_reviewer} disagree on {pair.disagreements} of "
            f"{pair.alarms} alarms, which count as true. Cohen's kappa is {kappa}."
        )
    return "\n".join([*lines, *_limits(total, reviewed, verdicts, trained_on)])


def _bound(low: float) -> str:
    """Word the bound, rounded down so that it never claims more than was shown."""
    return "" if pd.isna(low) else f" (at least {math.floor(10 * low) / 10}%, exact 95% bound)"


def _limits(
    total: pd.Series, reviewed: pd.DataFrame, verdicts: pd.DataFrame, trained_on: Collection[str]
) -> Iterator[str]:
    if total.unsure:
        yield f"Left out as unsure: {total.unsure}, of which {total.unsure_suppressed} suppressed."
    unreviewed = sorted(set(verdicts["alarm_type"].dropna()) - set(reviewed["alarm_type"]))
    if unreviewed:
        yield f"No alarm of these types was reviewed, so nothing is known: {', '.join(unreviewed)}."
    names = {PurePath(record).name for record in trained_on}
    seen = sum(PurePath(record).name in names for record in reviewed["record"])
    if seen:
        yield (
            f"Warning: {seen} reviewed alarms are in records named like those that the model "
            "trained on. If they are the same, these figures flatter it."
        )

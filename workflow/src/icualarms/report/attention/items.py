"""Declares the tables and figures of Mousavi et al."""

from icualarms.attention.plan import TABLE_GROUPS, AttentionPlan
from icualarms.planning.registry import Item

_SCORE_TABLES = {
    3: "All alarms that have ECG, ABP and PPG.",
    4: "Ventricular tachycardia alarms that have ECG, ABP and PPG.",
    5: "Each alarm type on lead II, beside the studies that the paper cites.",
    6: "Each alarm type on lead II, with all metrics.",
}


def paper_items(plan: AttentionPlan, folder: str, waveforms: dict[str, str]) -> list[Item]:
    """All show one set: `folder` holds its results, and `waveforms` its alarms and strips."""
    # The figure of the weights shows ventricular tachycardia, unless that is left out.
    shown = plan.lead_ii("VTA", *plan.settings["experiments"])[:1]
    return [
        Item(
            "mousavi_table2",
            "False and true alarms of each type, beside those of the paper's 750 records.",
            "report.attention.tables:alarm_counts",
            {"alarms": waveforms["alarms"]},
        ),
        *(
            Item(
                f"mousavi_table{number}",
                f"{caption} In percent (ROC AUC from 0 to 1), with 95% intervals. "
                "The paper's AUC is (sensitivity + specificity) / 2; the cited studies' is not. "
                "Test-selected rows choose the epoch on the test fold, and are no result. "
                "Shuffled rows do the same with shuffled labels, on which chance is 50.",
                "report.attention.tables:compare_scores",
                {"scores": f"{folder}scores/{TABLE_GROUPS[number]}.parquet"},
                {"number": number},
            )
            for number, caption in _SCORE_TABLES.items()
        ),
        Item(
            "mousavi_fig4",
            "ECG, arterial blood pressure and photoplethysmogram of one record.",
            "report.attention.examples:three_signals",
            waveforms,
        ),
        Item(
            "mousavi_fig5",
            "Lead II before a true alarm of each type.",
            "report.attention.examples:five_alarms",
            waveforms,
        ),
        Item(
            "mousavi_attention",
            "Attention over the true and the false test alarm that the networks were surest of"
            + "".join(f" ({run['experiment']}, lead II)" for run in shown)
            + ". The five weights of each 0.8 s segment sum to 1.",
            "report.attention.weights:attention_weights",
            {
                "windows": f"{folder}windows.npz",
                "predictions": plan.first_seed().files(folder, shown),
                "attention": plan.first_seed().files(folder, shown, "attention"),
            },
        ),
    ]

"""Declares the triage study's tables and figures."""

from icualarms.planning.registry import Item


def paper_items(tables: dict[str, str], trained: bool) -> list[Item]:
    """`tables` holds the study's CSV files by name. `trained` is whether any set is trained on."""
    how = (
        "nested cross-validation, mean over seeds"
        if trained
        else "the shipped model, which trained on the sets that its model card names"
    )

    def inputs(*names: str) -> dict[str, str]:
        return {name: tables[name] for name in names}

    return [
        Item(
            "triage_table1",
            f"Triage by alarm type: {how}, with 95% intervals. The features were designed on the "
            "public Challenge records, so expect less on others.",
            "report.triage.tables:by_alarm_type",
            inputs("scores"),
        ),
        Item(
            "triage_table2",
            "Triage of all alarms at the sensitive cut-off, with fewer channels, in both settings "
            "on the records that go on past the alarm, and with other arrhythmias kept.",
            "report.triage.tables:by_variant",
            inputs("scores", "sensitive", "variants"),
        ),
        Item(
            "triage_table3",
            "Official scores of Challenge 2015, as published. They come from a different test, on "
            "hidden records, and cannot be ranked with the cross-validated scores of this run.",
            "report.triage.tables:official_scores",
        ),
        Item(
            "triage_table4",
            "Every model on every set, with 95% intervals. The difference in score is from our "
            "best model, on the same patients. No monitor raised derived alarms.",
            "report.triage.tables:ranking",
            inputs("leaderboard"),
        ),
        Item(
            "triage_table5",
            "True alarms lost under ordinary faults, beside the same alarms without the fault, in "
            f"all sets together, by {how}.",
            "report.triage.tables:losses",
            inputs("faults"),
        ),
        Item(
            "triage_table6",
            "False alarms made by spoiling one lead of an ordinary rhythm, and the share "
            "suppressed. It needs a set with rhythm annotations.",
            "report.triage.tables:suppressed",
            inputs("spoilt"),
        ),
        Item(
            "triage_table7",
            "Scores on a set's official test split, beside those published for VTaC. They cannot "
            "be ranked with cross-validated scores. It needs a set with such a split.",
            "report.triage.tables:official_split",
            inputs("official"),
        ),
        Item(
            "triage_table8",
            f"True and false alarms under each advice, by {how}, with the exact 95% bound on the "
            "true alarms kept.",
            "report.triage.tables:by_advice",
            inputs("scores"),
        ),
        Item(
            "triage_fig1",
            f"Real-time triage by {how}: ROC curve, calibration and errors by kind.",
            "report.triage.figure:performance",
            inputs("predictions", "scores"),
        ),
        Item(
            "triage_fig2",
            "Every model on every set: the score, the true alarms kept and the false alarms "
            "suppressed, with 95% intervals.",
            "report.triage.comparison:comparison",
            inputs("leaderboard"),
        ),
    ]

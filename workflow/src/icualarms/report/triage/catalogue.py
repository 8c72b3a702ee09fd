"""The study's tables and figures. Light: the Snakefile imports it."""

from icualarms.planning.registry import Item

# Each item's caption, builder and the tables that it reads.
_ITEMS = {
    "triage_table1": (
        "Triage by alarm type: {how}, with 95% intervals. The features were designed on the "
        "public Challenge records, so expect less on others.",
        "tables:by_alarm_type",
        ["scores"],
    ),
    "triage_table2": (
        "Triage of all alarms at the sensitive cut-off, with fewer channels, and in both "
        "settings on the records that go on past the alarm.",
        "tables:by_variant",
        ["scores", "sensitive", "variants"],
    ),
    "triage_table3": (
        "Official scores of Challenge 2015, as published. They come from a different test, on "
        "hidden records, and cannot be ranked with the cross-validated scores of this run.",
        "tables:official_scores",
        [],
    ),
    "triage_table4": (
        "Every model on every set, with 95% intervals. The difference in score is from our best "
        "model, on the same patients. No monitor raised derived alarms.",
        "tables:ranking",
        ["leaderboard"],
    ),
    "triage_table5": (
        "True alarms lost under ordinary faults, beside the same alarms without the fault, in "
        "all sets together, by {how}.",
        "tables:losses",
        ["faults"],
    ),
    "triage_table6": (
        "False alarms made by spoiling one lead of an ordinary rhythm, and the share suppressed. "
        "It needs a set with rhythm annotations.",
        "tables:suppressed",
        ["spoilt"],
    ),
    "triage_table7": (
        "Scores on a set's official test split, beside those published for VTaC. They cannot be "
        "ranked with cross-validated scores. It needs a set with such a split.",
        "tables:official_split",
        ["official"],
    ),
    "triage_fig1": (
        "Real-time triage by {how}: ROC curve, calibration and errors by kind.",
        "figure:performance",
        ["predictions", "scores"],
    ),
    "triage_fig2": (
        "Every model on every set: the score, the true alarms kept and the false alarms "
        "suppressed, with 95% intervals.",
        "comparison:comparison",
        ["leaderboard"],
    ),
}


def triage_items(files: dict[str, str], trained: bool) -> list[Item]:
    how = (
        "nested cross-validation, mean over seeds"
        if trained
        else "the shipped model, which trained on the sets that its model card names"
    )
    return [
        Item(
            name,
            caption.format(how=how),
            f"report.triage.{builder}",
            {table: files[table] for table in tables},
        )
        for name, (caption, builder, tables) in _ITEMS.items()
    ]

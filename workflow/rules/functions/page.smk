# What the report page reads from each study.


def quality_files(study):
    """The counts of the waveform reader, which the studies share, and then the study's own."""
    waveforms = [key for key in available(*study.needs) if key in DATA_WRITERS]
    return [*(f"{RESULTS}/waveforms/{key}/quality.csv" for key in waveforms), study.quality]


def shown_files(study):
    return {
        "name": study.name,
        "datasets": {key: DATA_NAMES[key] for key in available(*study.needs)},
        "leaderboard": study.leaderboard or study.scores,
        "quality": quality_files(study),
        "claims": study.claims,
        "items": [
            {
                "name": item.name,
                "caption": item.caption,
                "file": item_files(item)["csv" if item.is_table else "png"],
            }
            for item in study.items
        ],
    }

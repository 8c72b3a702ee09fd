# report.html, from every study that has data.


def quality_files(study):
    """The counts of the waveform reader, which the studies share, and then the study's own."""
    waveforms = [name for name, data in study.sets.items() if data.kind == "alarm_sets"]
    return [*map(waveform_quality, waveforms), study.quality]


def shown_files(study):
    return {
        "name": study.name,
        "datasets": {name: data.title for name, data in study.sets.items()},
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


STUDIES_WITH_DATA = [study for study in STUDIES if study.sets]


use rule local_job as report_page with:
    """One page with the verdicts, leaderboards, tables, figures, data quality and provenance."""
    input:
        provenance=PROVENANCE,
        results=[study_files(study) for study in STUDIES_WITH_DATA],
        quality=[quality_files(study) for study in STUDIES_WITH_DATA],
    output:
        page=f"{RESULTS}/report.html",
    log:
        f"{LOGS}/report.log",
    params:
        task=task(
            "report.page.job:write_page",
            studies=[shown_files(study) for study in STUDIES_WITH_DATA],
            without_data={
                study.name: study.needs for study in STUDIES if study not in STUDIES_WITH_DATA
            },
            simulated=SIMULATED,
        ),

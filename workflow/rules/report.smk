# A target for each study and each paper item, and the page that gathers them.


def data_for(study):
    """Stops a target without data, for which Snakemake would offer an earlier run's files."""
    return lambda wildcards: [] if available(*study.needs) else raw_input(study.needs[0])


def reported_files(study, item):
    """The item's files, one of them marked for `snakemake --report`."""
    files, shown = item_files(item), "csv" if item.is_table else "png"
    caption = "../report/item.rst"
    return files | {
        shown: report(files[shown], caption, category=study.name, labels={"item": item.name})
    }


for study in STUDIES:

    rule:
        name:
            study.name
        input:
            study_files(study),
            data_for(study),
        localrule: True

    for item in study.items:
        saver = "report.items:save_table" if item.is_table else "report.items:save_figure"

        rule:
            name:
                item.name
            input:
                data_for(study),
                **item.inputs,
                ledger=LEDGER,
            output:
                **reported_files(study, item),
            log:
                f"{LOGS}/paper/{item.name}.log",
            localrule: True
            conda:
                ENVIRONMENT
            threads: 1
            resources:
                mem_mb=scaled(600, 10),
                runtime=scaled(5, 0.02),
            params:
                task=task(
                    saver,
                    uses=(item.builder,),
                    builder=item.builder,
                    caption=item.caption,
                    data=data_label(*study.needs),
                    **item.arguments,
                ),
                caption=item.caption,
            script:
                SCRIPT

# A target for each study and each paper item, and the page that gathers them.


include: "functions/report.smk"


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

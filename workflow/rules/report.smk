"""A target for each study and each paper item, and the page that gathers them."""

for study in STUDIES:

    rule:
        name:
            study.name
        localrule: True
        input:
            study_files(study),

    for item in study.items:
        saver = "report.items:save_table" if item.is_table else "report.items:save_figure"

        rule:
            name:
                item.name
            localrule: True
            input:
                **item.inputs,
            output:
                **item_files(item),
            log:
                f"{LOGS}/paper/{item.name}.log",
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
            script:
                SCRIPT

# Makes a target of each study, and of each table and figure that its `items.py` declares.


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

        # An inheriting rule cannot take its name from a variable.
        rule:
            name:
                item.name
            input:
                data_for(study),
                **item.inputs,
            output:
                **reported_files(study, item),
            log:
                f"{LOGS}/paper/{item.name}.log",
            localrule: True
            conda:
                ENVIRONMENT
            params:
                task=task(
                    saver,
                    uses=[*filter(None, (item.builder, item.labeller))],
                    builder=item.builder,
                    labeller=item.labeller,
                    caption=item.caption,
                    target=item.name,
                    data=study.sets.label,
                    **item.arguments,
                ),
                caption=item.caption,
            script:
                SCRIPT

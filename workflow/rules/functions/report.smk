# The inputs and outputs of a paper item's rule.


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

# The shapelets study's files.


def shapelets_files(*names):
    return [f"{SHAPELETS_OUT}/{dataset}/{name}" for dataset in SHAPELETS_SETS for name in names]


def shapelets_tables(*names):
    return {name: SHAPELETS_TABLES[name] for name in names}

# A short way to declare a triage item.


def triage_item(name, caption, builder, *tables):
    return Item(
        name, caption, f"report.triage.{builder}", {table: TRIAGE_TABLES[table] for table in tables}
    )

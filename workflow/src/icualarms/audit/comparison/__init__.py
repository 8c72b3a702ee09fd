"""Whether alarms became fewer after a change, and the check of that method."""

TABLES = ("effects", "periods", "weeks")
FILES = {"page": "index.html"} | {name: f"{name}.csv" for name in TABLES}

"""The folder of the `triage` model that the package ships. Light: the Snakefile imports it."""

from pathlib import Path

SHIPPED = Path(__file__).with_name("shipped")

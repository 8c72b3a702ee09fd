"""The shipped `triage` model's folder, and names within stored models. The Snakefile imports it."""

from pathlib import Path

SHIPPED = Path(__file__).with_name("shipped")
DETECTOR, DETECTOR_RECORDS = "beat detector", "detector_records"

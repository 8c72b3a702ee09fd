"""The name under which triage.smk imports the study's items."""

from icualarms.report.triage.items import paper_items as triage_items

__all__ = ["triage_items"]

"""A module path that a manual has offered. Nothing in the package imports it."""

from icualarms.schedule.api import schedule_tasks

__all__ = ["schedule_tasks"]

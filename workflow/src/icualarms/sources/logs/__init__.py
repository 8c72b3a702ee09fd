"""Readers of the logs in which monitors list the alarms that they raised."""

"""The tables and the figure of the triage study."""

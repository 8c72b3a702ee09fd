"""The tables and figures of the triage study."""

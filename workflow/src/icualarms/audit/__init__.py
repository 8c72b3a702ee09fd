"""The audit of an alarm log: its load, and what policies for fewer alarms would have done."""

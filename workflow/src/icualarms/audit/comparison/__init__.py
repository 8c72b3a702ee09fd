"""Whether alarms became fewer after a change, and the check of that method."""

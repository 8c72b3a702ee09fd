"""What the beats say for and against an alarm."""

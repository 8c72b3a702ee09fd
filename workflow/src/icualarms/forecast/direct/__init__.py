"""The probability of an alarm in the next hour, from the recent margins to the limit."""

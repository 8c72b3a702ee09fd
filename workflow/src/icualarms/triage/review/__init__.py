"""A page on which a clinician labels a random sample of alarms, blind to the model."""

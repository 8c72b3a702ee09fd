"""The names under which each alarm is measured, and the columns that are no features."""

REALTIME, RETROSPECTIVE = SETTINGS = ("realtime", "retrospective")
# The real-time signals as a monitor with fewer sensors would have recorded them.
ONE_LEAD, NO_PULSE, NO_ECG = FEWER_CHANNELS = ("one ECG lead", "no pulse", "no ECG")

ABOUT_ALARM = ["alarm_id", "record", "patient", "alarm_type", "true"]
NOT_FEATURES = [*ABOUT_ALARM, "view", "usable", "has_later_samples"]

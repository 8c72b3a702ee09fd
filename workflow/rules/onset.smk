# Our own model of new alarms, hours ahead.

ONSET_FILES = []
ONSET_ITEMS = []

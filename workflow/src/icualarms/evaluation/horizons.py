"""How many hours ahead alarms are forecast, from vital signs and from logs alike."""

HORIZONS = (1, 2, 4)

"""The ways in which an alarm's signals are shown to a model, and what each way is for."""

REALTIME, RETROSPECTIVE = SETTINGS = ("realtime", "retrospective")
# The real-time signals as a monitor with fewer sensors would have recorded them.
ONE_LEAD, NO_PULSE, NO_ECG = FEWER_CHANNELS = ("one ECG lead", "no pulse", "no ECG")
# A true alarm with a fault, and a false one made by spoiling a lead of an ordinary stretch.
FAULTY, SPOILT = "faulty", "spoilt"
FAULTY_TO_LEARN, SPOILT_TO_LEARN = TO_LEARN = ("faulty, to learn from", "spoilt, to learn from")

# Every model learns from the same alarms, and is scored on the same ones, in this order.
LEARNT = (REALTIME, SPOILT_TO_LEARN)
SCORED = (REALTIME, SPOILT, FAULTY)
# Our own model adds copies. It never learns from the retrospective view, whose length can tell.
BUILTIN_LEARNT = (*LEARNT, *FEWER_CHANNELS, FAULTY_TO_LEARN)
BUILTIN_SCORED = (*SCORED, RETROSPECTIVE, *FEWER_CHANNELS)

# Our own model of whether an arrhythmia alarm is true. See docs/triage.md.
triage:
  seconds_after: 4 # how far past the alarm the retrospective setting looks (at most 30)
  folds: 5 # outer folds; the inner folds of each are the other outer ones
  repeats: 3 # seeds, each with its own folds
  sensitivity: 0.99 # the share of true alarms that the `sensitive` cut-off aims to keep

presets:
  quick:
    triage:
      folds: 4
      repeats: 1

# Is an arrhythmia alarm true? See docs/triage.md and docs/triage-benchmark.md.
triage:
  models: [triage] # add attention, or your class as "mine.py:MyNet"; triage and keep_all always run
  per_model: {} # a model's keyword arguments, as {MyNet: {width: [16, 32]}}; a list fans out
  resources: {} # for a model's jobs, as {MyNet: {threads: 4, mem_mb: 8000, gpu: 1}}
  seconds_after: 4 # how far past the alarm the retrospective setting looks (at most 30)
  folds: 5 # outer folds; the inner folds of each are the other outer ones
  repeats: 3 # seeds, each with its own folds
  sensitivity: 0.99 # the share of true alarms that the `sensitive` cut-off aims to keep
  noise: null # the MIT-BIH Noise Stress Test Database, as a folder or zip; null: synthetic noise
  copies: # the most in each set; 0 turns a kind off
    per_fault: 100 # true alarms that each fault is tried on
    to_learn: 500 # true alarms that our model also sees with a fault, and with a spoilt lead
    stretches: 500 # ordinary stretches that become false alarms when a lead is spoilt

presets:
  quick:
    triage:
      folds: 4
      repeats: 1
      copies: { per_fault: 2, to_learn: 10, stretches: 40 }

# For one_node_slurm.sh, which makes these files from the simulator's.
preset: quick
alarm_sets:
  own: data/simulated/challenge2015
  other: { path: data/simulated/mimic2, role: test }
vital_sets:
  icu: data/simulated/CHARTEVENTS.csv
  ward: { path: ward.csv, role: test, columns: { stay: bed, time: when, hr: pulse } }
forecast:
  vitals: { nbps: null, spo2: null }
  models: [direct, onset, A_01, GR_01_n, "mine.py:Drift"]
attention:
  experiments: { subset_all: [II], subset_VTA: [], VTA: [] }
triage:
  models: ["mine.py:Spread"]
  resources: { Spread: { mem_mb: 1234 } }

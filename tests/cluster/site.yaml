# For slurm.sh: one of our networks, and a user's with three settings, on simulated heart rates.
preset: quick
simulate:
  chartevents: { patients: 12 }
forecast:
  vitals: { nbps: null, spo2: null }
  models: [direct, GR_01_n, "mine.py:Net"]
  per_model: { Net: { hours: [2, 3, 4] } }
  resources: { Net: { mem_mb: 1234 } }

waveforms:
  skip_unreadable: false # true: go on without unreadable records, and list them in skipped.csv
  true_codes: [1] # values of `chan` that mark a true alarm in MIMIC-II's .alM files
  false_codes: [3] # and a false alarm; any other value is counted and left out
  stretches_per_record: 12 # of ordinary rhythm, at most, from a record with rhythm annotations

# Every setting, at its default. Override any part with --config or --configfile.

# Data. With no data set named, the simulator stands in for these three.
chartevents: null # MIMIC-III or -IV chart events: CSV, .csv.gz, Parquet or the database's folder
challenge2015: null # Challenge 2015: the training folder, its parent, or the zip
mimic2: null # MIMIC-II records with .alM files, or any WFDB records with a labels.csv

# Any number of further sets, each as `name: PATH` or `name: {path: PATH, role: test}`.
# Models train on sets with the role train (the default), and are only scored on the others.
alarm_sets: {} # waveforms; see docs/waveforms.md
vital_sets: {} # vital signs; see docs/vital-signs.md

date_order: null # day_first or month_first, for chart events whose dates leave it open

results: results # the folder for everything that is generated
seed: 0
preset: null # quick or paper; null means quick on simulated data and paper otherwise
gpus: 0 # GPUs that each training job asks a cluster for (0 or 1)
reuse_imports: true # on one Linux machine, fork jobs from a process that has done their imports

# Open data to fetch; config/open-data.yaml turns it on. A path given above comes first.
download:
  sets: [] # any of chartevents (the MIMIC-III demo) and challenge2015
  base_url: https://physionet.org/files/ # or a mirror with the same layout
  retries: 4 # further attempts for each file that fails or has the wrong checksum
  timeout: 60 # seconds of silence after which an attempt has failed
  checksums: # SHA-256 of CHARTEVENTS.csv, and of the Challenge's SHA256SUMS
    chartevents: 734387d583daa9c339f9744ce6e58ed7387b99672898139c910f9aa3e40c31ec
    challenge2015: 7432ea83a178a467d087746d6c1be4b9ea94ea374f30de1079d40d9bd5da0599

# The made-up data of the demo.
simulate:
  chartevents:
    patients: 40 # each gives a vital about 50 windows of 12 hours
  challenge2015:
    # For each alarm type, the number of true and of false alarms
    alarms: { ASY: [12, 12], EBR: [8, 8], ETC: [8, 8], VTA: [16, 16], VFB: [8, 8] }
  mimic2:
    alarms: { ASY: [16, 20], EBR: [1, 1], ETC: [1, 1], VTA: [16, 20], VFB: [1, 1] }
    records: 8 # patients among whom those alarms are dealt out

# A preset replaces the values above. Your own settings replace both.
presets:
  paper: {}
  quick: {}

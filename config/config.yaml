# Every setting, at its default. Override any part with --config or --configfile.

# Data. With no path set, the simulator stands in for all three.
chartevents: null # MIMIC-III or -IV chart events: CSV, .csv.gz, Parquet or the database's folder
challenge2015: null # Challenge 2015: the training folder, its parent, or the zip
mimic2: null # MIMIC-II records with .alM files, or any WFDB records with a labels.csv

date_order: null # day_first or month_first, for chart events whose dates leave it open

results: results # the folder for everything that is generated
seed: 0
preset: null # quick or paper; null means quick on simulated data and paper otherwise
gpus: 0 # GPUs that each training job asks a cluster for (0 or 1)

# A preset replaces the values above. Your own settings replace both.
presets:
  paper: {}
  quick: {}

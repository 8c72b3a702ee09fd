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

# Open data to fetch; config/open-data.yaml turns it on. A path given above comes first.
download:
  sets: [] # any of chartevents (the MIMIC-III demo) and challenge2015
  base_url: https://physionet.org/files/ # or a mirror with the same layout
  retries: 4 # further attempts for each file that fails or has the wrong checksum
  timeout: 60 # seconds of silence after which an attempt has failed
  checksums: # SHA-256 of CHARTEVENTS.csv, and of the Challenge's SHA256SUMS
    chartevents: 734387d583daa9c339f9744ce6e58ed7387b99672898139c910f9aa3e40c31ec
    challenge2015: 7432ea83a178a467d087746d6c1be4b9ea94ea374f30de1079d40d9bd5da0599

waveforms:
  skip_unreadable: false # true: go on without unreadable records, and list them in skipped.csv
  true_codes: [1] # values of `chan` that mark a true alarm in MIMIC-II's .alM files
  false_codes: [3] # and a false alarm; any other value is counted and left out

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

# Chromik et al. See docs/forecast.md.
forecast:
  # Add a vital by adding an entry; remove one by setting it to null. Ranges are inclusive.
  vitals:
    hr:
      label: HR # in tables and figures
      name: heart rate # in sentences
      unit: bpm
      item: 220045
      high_item: 220046
      low_item: 220047
      range: [0, 350]
    nbps:
      label: NBPs
      name: systolic blood pressure
      unit: mmHg
      item: 220179
      high_item: 223751
      low_item: 223752
      range: [0, 375]
    spo2:
      label: SpO2
      name: oxygen saturation
      unit: "%"
      item: 220277
      high_item: 223769
      low_item: 223770
      range: [0, 100]
  gap_minutes: 65 # a longer gap between measurements starts a new chunk
  lags: [12, 30] # hours in a window; the first is used for the saved model and most figures
  # The paper's ids (ARIMA's without the lags), and modules of icualarms.forecast.models.
  # persistence always runs, as the baseline.
  models:
    [
      direct, A_01, A_02, A_03,
      RN_01_n, RN_01_s1, RN_01_s2, RN_02_n, RN_02_s1, RN_02_s2,
      GR_01_n, GR_01_s1, GR_01_s2, GR_02_n, GR_02_s1, GR_02_s2,
      LS_01_n, LS_01_s1, LS_01_s2, LS_02_n, LS_02_s1, LS_02_s2,
    ]
  # strict: folds by patient, min-max bounds from the past.
  # published: folds by chunk, bounds from the whole chunk, as in the paper. This leaks.
  protocol: strict
  folds: 5
  arima:
    engine: numba # or statsmodels, the slow reference
    shards: null # jobs per model, vital and lag; null means one per 500 MB of raw data, up to 16
  network:
    hidden: 25 # the size of Darts' RNNModel, which the authors used
    batch: 96
    epochs: 2
    min_steps: 120 # small data gets more epochs, to reach this many updates
    learning_rate: 0.02 # the peak of a one-cycle schedule
  direct:
    penalty: 10 # L2, the inverse of scikit-learn's C
    max_windows: 200000 # per vital; more training windows than this are sampled
  per_model: {} # settings for one model alone, as in {GR_01_s1: {hidden: 50}}

# Mousavi et al. See docs/attention.md.
attention:
  seconds: 10 # of signal before the alarm, rounded down to whole segments
  # The signals to try in each experiment; [] leaves it out. The subset has ECG, ABP and PPG.
  experiments:
    subset_all: [II, ABP, PPG, fused] # Table III
    subset_VTA: [II, ABP, PPG, fused] # Table IV
    ASY: [II] # Tables V and VI
    EBR: [II]
    ETC: [II]
    VTA: [II]
    VFB: [II]
  subset_folds: 10
  type_folds: 5
  inner_folds: 5 # one of this many parts of the training folds chooses the epoch
  compare_losses: # on lead II, beside training.loss
    experiment: VTA
    losses: [msfe, mse]
  training:
    loss: mfe # mfe, msfe or mse
    epochs: 100 # at most
    earliest_epoch: 15 # validation chooses no epoch before this one
    patience: 10 # stop after this many epochs without a lower validation loss
    batch_size: 10
    learning_rate: 0.001
    dropout: 0.5
    l2: 0.001 # times half the sum of squared weights
    first_mean_square: 0.001 # where RMSProp's accumulator starts: 0 in PyTorch, 1 in TensorFlow 1
    initialisation: band_pass # random band-pass filters, or glorot (TensorFlow's default)

# Roychoudhury et al. See docs/shapelets.md.
shapelets:
  alarm_types: [ASY, VTA] # the paper's; EBR, ETC and VFB work too if they have enough alarms
  repeats: 20 # each repeat draws new partitions, and each partition trains once
  protocol:
    partitions: 4 # of the true alarms
    split_by: patient # or alarm, as in the paper: then one patient can be on both sides
  search:
    min_length: 5 # of a shapelet, in points of the 250 (12.5 a second)
    max_length: 125
    deviations: 3 # a threshold lies this far below the mean distance to the other class
  confidence: 99 # percent, to be exceeded before an alarm is suppressed
  sweep: [0, 1, 4.9, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 99, 99.9] # for Figures 2 and 3
  repeats_per_job: 2 # this and the next change how the work is spread, and no result
  threads: 1 # of each search job

# Our own model of whether an arrhythmia alarm is true. See docs/triage.md.
triage:
  seconds_after: 4 # how far past the alarm the retrospective setting looks (at most 30)
  folds: 5 # outer folds; the inner folds of each are the other outer ones
  repeats: 3 # seeds, each with its own folds
  sensitivity: 0.99 # the share of true alarms that the `sensitive` cut-off aims to keep
  learning:
    extra_trees: 200
    boosted_trees: 200
    learning_rate: 0.04 # of the boosted trees
    logistic_c: 0.05 # inverse strength of the logistic regression's L2 penalty
    fewer_channels_weight: 0.25 # of each alarm's copies with one lead, no pulse and no ECG

# A preset replaces the values above. Your own settings replace both.
presets:
  paper: {}
  quick:
    forecast:
      lags: [12]
      models: [direct, A_01, A_02, A_03, GR_01_n, RN_02_s1, LS_01_s2]
      folds: 2
      network: { min_steps: 60 }
    attention:
      experiments: { subset_VTA: [II], ASY: [], EBR: [], ETC: [], VFB: [] }
      compare_losses: { losses: [] }
      subset_folds: 2
      type_folds: 2
      training: { epochs: 2 }
    shapelets:
      repeats: 2
    triage:
      folds: 4
      repeats: 1
      learning: { extra_trees: 40, boosted_trees: 40, learning_rate: 0.15 }

# Every setting, at its default. Override any part with --config or --configfile.

# Data. With no data set named, the simulator stands in for these three, and for a log.
chartevents: null # MIMIC-III or -IV chart events: CSV, .csv.gz, Parquet or the database's folder
challenge2015: null # Challenge 2015: the training folder, its parent, or the zip
mimic2: null # MIMIC-II records with .alM files, or any WFDB records with a labels.csv

# Any number of further sets, each as `name: PATH` or `name: {path: PATH, role: test}`.
# Models train on sets with the role train (the default), and are only scored on the others.
alarm_sets: {} # waveforms; see docs/waveforms.md
vital_sets: {} # vital signs; see docs/vital-signs.md, and docs/patients.md for their attributes
alarm_logs: {} # the alarms that monitors raised; see docs/alarm-logs.md

date_order: null # day_first or month_first, for chart events whose dates leave it open

results: results # the folder for everything that is generated
seed: 0
seeds: 1 # train each model this often, with seed, seed + 1 and so on; see docs/methods.md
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
    records: 8 # patients over whom those alarms are spread
  alarm_log:
    stays: 40 # each lasts one to five days

# How alarm sets are read. See docs/waveforms.md.
waveforms:
  skip_unreadable: false # true: go on without unreadable records, and list them in skipped.csv
  true_codes: [1] # values of `chan` that mark a true alarm in MIMIC-II's .alM files
  false_codes: [3] # and a false alarm; any other value is counted and left out
  stretches_per_record: 12 # of ordinary rhythm, at most, from a record with rhythm annotations
  time_error: 0 # seconds by which an alarm's time may be off, either way; labels.csv may give more

# The audit of each alarm log. See docs/audit.md.
audit:
  first_day: null # as in 2026-01-01; null audits from the log's start
  last_day: null # included
  unit: null # audit only this care unit
  shift_hours: [7, 15, 23] # at which shifts begin; 7.5 is 07:30
  policy: null # a YAML file of the ward's own policies
  # Each number is one policy, replayed in a job of its own; [] leaves a kind out.
  hold_off_minutes: [10, 30, 60] # a yellow alarm stays quiet this long after the same one sounded
  unless_worse_minutes: [10, 30, 60] # the same, unless its value is a step worse
  wider_limits_steps: [1, 2] # limits this many steps wider; the saving is an upper bound
  delay_seconds: [15, 30, 60] # a yellow alarm sounds once it has lasted this long; needs ends
  # A change that matters, in each vital's unit. Examples, not clinical advice; null removes one.
  steps: { hr: 10, abp: 10, nbp: 10, spo2: 2, resp: 5, pap: 5, cvp: 3 }
  show_ids: false # true: the page and workbook name stays, and alarms' texts keep any names

# Alarms before and after a change. See docs/compare.md.
compare:
  change: null # the first day of the new practice, as "2026-03-01"; null: no comparison
  unit: null # the care unit that had it; null: all but the control
  control: null # a unit that had none
  first_day: null # the days that count, both included; null: all
  last_day: null
  logs: [] # names from alarm_logs; []: each of them
  # The target compare_check: stays in a period, random splits, and the share of alarms left.
  check: { stays: [30, 60, 120], splits: 300, planted_ratio: 0.6 }

# Chromik et al. See docs/forecast.md.
forecast:
  # Add a vital by adding an entry; remove one by setting it to null. Ranges are inclusive.
  # The items are MIMIC's ids of the measurement and its limits. Each may be a list.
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
  # Further vitals that `onset` looks at. They have no limits, and are not forecast.
  inputs:
    resp: { item: 220210, range: [0, 100] }
    map: { item: 220181, range: [0, 300] }
    dbp: { item: 220180, range: [0, 300] }
    temp: { item: [223762, 223761], range: [25, 45] } # in Celsius; Fahrenheit is converted
  # Where a source charts no limits. A set may have its own; null removes one.
  assumed_limits:
    hr: { low: 50, high: 120 }
    nbps: { low: 90, high: 160 }
    spo2: { low: 90 }
  carevue: false # true: read MIMIC-III's CareVue stays too, which the paper left out
  gap_minutes: 65 # a longer gap between measurements starts a new chunk
  lags: [12, 30] # hours in a window; the first is used for the saved model and most figures
  # The paper's ids (ARIMA's without the lags), direct, onset, and your own classes, as in
  # "mine.py:Drift" or "a_package.models:Drift" (see docs/adding-a-model.md).
  # persistence always runs, as the baseline.
  models:
    [
      onset, direct, A_01, A_02, A_03,
      RN_01_n, RN_01_s1, RN_01_s2, RN_02_n, RN_02_s1, RN_02_s2,
      GR_01_n, GR_01_s1, GR_01_s2, GR_02_n, GR_02_s1, GR_02_s2,
      LS_01_n, LS_01_s1, LS_01_s2, LS_02_n, LS_02_s1, LS_02_s2,
    ]
  # strict: folds by patient, min-max bounds from the past, forecasts clipped to the valid range.
  # published: networks fold by chunk, bounds come from the whole chunk (which leaks), and nothing
  # is clipped, as in the paper.
  protocol: strict
  chunks: null # sample this many chunks per vital and set, as the paper did (2000); null means all
  folds: 5
  inner_folds: 3 # within each training set, to calibrate your model and choose among settings
  arima:
    engine: numba # or statsmodels, the slow reference
    shards: null # jobs per model, vital and lag; null means one per 500 MB of raw data, up to 16
  direct:
    penalty: 10 # L2, the inverse of scikit-learn's C
    max_windows: 200000 # per vital; more training windows than this are sampled
  # Settings for one model alone, as in {GR_01_s1: {hidden: 50}}. A list is tuned; see docs/methods.md.
  per_model: {}
  resources: {} # of one model's jobs, as in {Drift: {threads: 4, mem_mb: 8000, gpu: 1}}
  network:
    hidden: 25 # the size of Darts' RNNModel, which the authors used
    batch: 96
    epochs: 2
    min_steps: 120 # small data gets more epochs, to reach this many updates
    learning_rate: 0.02 # the peak of a one-cycle schedule
  # Our model of new alarms, 1, 2 and 4 hours ahead. See docs/onset.md.
  onset:
    hidden: [128, 128] # units in each layer
    epochs: 3
    min_steps: 300 # small data gets smaller batches, and more epochs if need be
    max_hours: 1000000 # per training set; more hours than this are sampled
    cutoff: 0.45 # the probability that makes a task; not fitted, see docs/onset.md

# Which logged alarms will sound in the next 1, 2 and 4 hours? See docs/log-forecast.md.
log_forecast:
  models: [history] # add your class as "mine.py:Bursts"; history and recent always run
  per_model: {} # your class's keyword arguments, as {Bursts: {minutes: [30, 60]}}; a list fans out
  resources: {} # of one model's jobs, as {Bursts: {threads: 4, mem_mb: 8000}}
  folds: 5
  inner_folds: 3 # within each training set, to calibrate your model and choose among settings
  history:
    networks: 3 # whose probabilities are averaged
    hidden: 96 # units in the one hidden layer
    steps: 3000 # updates of each network, on 512 cases each
    penalty: 3 # L2, scikit-learn's alpha
    max_cases: 1000000 # more training cases than this are sampled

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
    epochs: 100
    earliest_epoch: 15 # validation chooses no epoch before this one
    patience: 10 # validation stops looking after this many epochs without a lower loss
    batch_size: 10
    learning_rate: 0.001
    dropout: 0.5
    l2: 0.001 # times half the sum of squared weights
    first_mean_square: 0.001 # where RMSProp's accumulator starts: 0 in PyTorch, 1 in TensorFlow 1
    initialisation: band_pass # random band-pass filters, or glorot (TensorFlow's default)

# Roychoudhury et al. See docs/shapelets.md.
shapelets:
  alarm_types: [ASY, VTA] # the paper's; EBR, ETC and VFB work too. One with too few alarms is left out
  repeats: 20 # each repeat draws new partitions, and each partition trains once
  protocol:
    partitions: 4 # of the true alarms
    split_by: patient # or alarm, as in the paper: then one patient can be on both sides
    max_per_class: 60 # training alarms of a split; the paper's had up to 57, and time grows as the square
  search:
    min_length: 5 # of a shapelet, in points of the 250 (12.5 a second)
    max_length: 125
    deviations: 3 # a threshold lies this far below the mean distance to the other class
  # Equation 4's sigma: the deviation of a shapelet's distances to `all` training series, or to the
  # `matching` ones, as in FIEDSC-U, which suppresses more alarms of both kinds. Tables show both.
  sigma: all
  confidence: 99 # percent, to be exceeded before an alarm is suppressed
  sweep: [0, 1, 4.9, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 99, 99.9] # for Figures 2 and 3
  repeats_per_job: 2 # this and the next change how the work is spread, and no result
  threads: 1 # of each search job

# Is an arrhythmia alarm true? See docs/triage.md and docs/triage-benchmark.md.
triage:
  models: [triage] # add attention, or your class as "mine.py:MyNet"; triage and keep_all always run
  per_model: {} # a model's keyword arguments, as {MyNet: {width: [16, 32]}}; a list fans out
  resources: {} # for a model's jobs, as {MyNet: {threads: 4, mem_mb: 8000, gpu: 1}}
  seconds_after: 4 # how far past the alarm the retrospective setting looks (at most 30)
  folds: 5 # outer folds; the inner folds of each are the other outer ones
  repeats: 3 # seeds, each with its own folds; `seeds` holds if it is larger
  sensitivity: 0.99 # the share of true alarms that the `sensitive` cut-off aims to keep
  noise: null # the MIT-BIH Noise Stress Test Database, as a folder or zip; null: synthetic noise
  keep_other_arrhythmias: false # true: keep a refuted alarm if the signal meets another lethal definition
  # The beat detector. See docs/beat-detector.md. With no annotated records, the shipped one is used.
  detector:
    annotated: [] # folders or zips of WFDB records with beat or rhythm annotations, to train one on
    hold_out: 5 # each n-th record of a set is left out of training, to test on
    steps: { ecg: 16000, pulse: 5000 } # of training, for each of its two networks
  copies: # the most in each set; 0 turns a kind off
    per_fault: 100 # true alarms that each fault is tried on
    to_learn: 750 # of true alarms, up to three of each, for our model: with a fault, and with a spoilt lead
    stretches: 500 # ordinary stretches that become false alarms when a lead is spoilt
  learning:
    extra_trees: 200
    boosted_trees: 200
    learning_rate: 0.04 # of the boosted trees
    logistic_c: 0.05 # inverse strength of the logistic regression's L2 penalty
    fewer_channels_weight: 0.25 # of each alarm's copies with one lead, no pulse and no ECG

# The target manuscript. See docs/manuscript.md.
manuscript:
  studies: [] # to write up, such as [forecast]; []: all that have data

# A preset replaces the values above. Your own settings replace both.
presets:
  paper: {}
  quick:
    forecast:
      lags: [12]
      models: [onset, direct, A_01, A_02, A_03, GR_01_n, RN_02_s1, LS_01_s2]
      folds: 2
      network: { min_steps: 60 }
    log_forecast:
      folds: 2
      history: { networks: 1, hidden: 32, steps: 200 }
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
      copies: { per_fault: 2, to_learn: 10, stretches: 40 }
      learning: { extra_trees: 40, boosted_trees: 40, learning_rate: 0.15 }

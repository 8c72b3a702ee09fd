forecast:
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
  inner_folds: 3 # within each training set, to calibrate your model's probabilities
  arima:
    engine: numba # or statsmodels, the slow reference
    shards: null # jobs per model, vital and lag; null means one per 500 MB of raw data, up to 16
  direct:
    penalty: 10 # L2, the inverse of scikit-learn's C
    max_windows: 200000 # per vital; more training windows than this are sampled
  # Settings for one model alone, as in {GR_01_s1: {hidden: 50}}. A list gives a job for each value.
  per_model: {}
  resources: {} # of one model's jobs, as in {Drift: {threads: 4, mem_mb: 8000, gpu: 1}}

presets:
  quick:
    forecast:
      lags: [12]
      models: [onset, direct, A_01, A_02, A_03, GR_01_n, RN_02_s1, LS_01_s2]
      folds: 2
      network: { min_steps: 60 }

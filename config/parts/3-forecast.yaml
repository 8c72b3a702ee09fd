forecast:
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
  direct:
    penalty: 10 # L2, the inverse of scikit-learn's C
    max_windows: 200000 # per vital; more training windows than this are sampled
  per_model: {} # settings for one model alone, as in {GR_01_s1: {hidden: 50}}

presets:
  quick:
    forecast:
      lags: [12]
      models: [direct, A_01, A_02, A_03, GR_01_n, RN_02_s1, LS_01_s2]
      folds: 2
      network: { min_steps: 60 }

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

presets:
  quick:
    attention:
      experiments: { subset_VTA: [II], ASY: [], EBR: [], ETC: [], VFB: [] }
      compare_losses: { losses: [] }
      subset_folds: 2
      type_folds: 2
      training: { epochs: 2 }

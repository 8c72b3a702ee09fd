triage:
  learning:
    extra_trees: 200
    boosted_trees: 200
    learning_rate: 0.04 # of the boosted trees
    logistic_c: 0.05 # inverse strength of the logistic regression's L2 penalty
    fewer_channels_weight: 0.25 # of each alarm's copies with one lead, no pulse and no ECG

presets:
  quick:
    triage:
      learning: { extra_trees: 40, boosted_trees: 40, learning_rate: 0.15 }

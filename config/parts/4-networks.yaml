forecast:
  network:
    hidden: 25 # the size of Darts' RNNModel, which the authors used
    batch: 96
    epochs: 2
    min_steps: 120 # small data gets more epochs, to reach this many updates
    learning_rate: 0.02 # the peak of a one-cycle schedule

forecast:
  # Our model of new alarms, 1, 2 and 4 hours ahead. See docs/onset.md.
  onset:
    hidden: [128, 128] # units in each layer
    epochs: 3
    min_steps: 300 # small data gets smaller batches, and more epochs if need be
    max_hours: 1000000 # per training set; more hours than this are sampled
    cutoff: 0.45 # the probability that makes a task

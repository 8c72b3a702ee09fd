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

presets:
  quick:
    shapelets:
      repeats: 2

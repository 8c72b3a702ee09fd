"""The harness through which every arrhythmia model runs: cases, folds, faults and scores."""

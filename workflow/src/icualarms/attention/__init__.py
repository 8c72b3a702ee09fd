"""Mousavi et al.: an attention CNN-LSTM that tells true arrhythmia alarms from false ones."""

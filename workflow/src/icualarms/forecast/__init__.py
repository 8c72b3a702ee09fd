"""Threshold-alarm forecasting (Chromik et al.), and the `direct` classifier."""

"""Folds, metrics and intervals that all studies share."""

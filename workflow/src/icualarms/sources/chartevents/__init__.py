"""MIMIC-III and MIMIC-IV chart events, read in one pass."""

"""Arrhythmia alarms and the signals around them, from Challenge 2015 and MIMIC-II."""

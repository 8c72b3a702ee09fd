"""Reads any file as a table of text, ids, numbers and times. It knows nothing of medicine."""

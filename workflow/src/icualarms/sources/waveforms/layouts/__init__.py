"""Finds the alarms: a module for each way in which a data set lists them. Reads no signal."""

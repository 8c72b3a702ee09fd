"""Finds a data set's alarms, with a module for each way of listing them. It reads no signal."""

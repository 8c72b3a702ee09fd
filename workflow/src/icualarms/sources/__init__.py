"""Readers of raw data, downloads and the simulator."""

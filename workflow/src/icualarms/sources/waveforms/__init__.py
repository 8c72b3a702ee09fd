"""Reads WFDB waveform records: finds their alarms, reads signals, and cuts a strip for each."""

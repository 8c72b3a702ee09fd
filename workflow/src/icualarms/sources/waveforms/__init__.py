"""Waveform records, one way: find the alarms (`layouts`), read the `signals`, `cutting` strips."""

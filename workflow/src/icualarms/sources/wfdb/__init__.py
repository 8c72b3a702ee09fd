"""WFDB's file formats, in which waveforms, numerics and alarm annotations all come."""

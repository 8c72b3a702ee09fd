"""How a window is divided: 200-sample segments that overlap by 25%, each of five parts."""

FS = 250
SEGMENT, STRIDE, PARTS = 200, 150, 5


def window_samples(seconds: float) -> int:
    """Return the samples in as many whole segments as fit. The last one ends at the alarm."""
    return SEGMENT + (round(seconds * FS) - SEGMENT) // STRIDE * STRIDE

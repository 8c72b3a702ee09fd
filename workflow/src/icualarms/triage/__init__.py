"""Is this arrhythmia alarm true? Our own model, and the command that applies it."""

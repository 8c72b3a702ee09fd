"""Early, interpretable classification of arrhythmia alarms (Roychoudhury et al.)."""

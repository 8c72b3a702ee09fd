"""The counts and scores that Roychoudhury et al. publish, all on MIMIC-II."""

import math

from icualarms.shapelets.methods import BEHAR_FILTERED, BEHAR_RAW, EDSC, ONE_SIDED

# Table III: true and false alarms.
ALARMS = {"ASY": (40, 221), "VTA": (227, 402)}

# Table IV: mean and deviation of TAD, FAS, 100 - earliness, and WAcc at beta 2 and 3.
_MEASURES = ("tad", "fas", "time_left", "wacc2", "wacc3")
_TABLE4 = {
    "ASY": {
        BEHAR_RAW: [(84.62, 11.46), (35.03, 7.64), (0, 0), (47.11, 11.13), (41.9, 13.7)],
        BEHAR_FILTERED: [(92.37, 11.27), (18.97, 7.24), (0, 0), (49.16, 10.84), (45.96, 14.33)],
        EDSC: [(83.62, 15.19), (74.16, 9.41), (62.8, 6.27), (66.12, 11.55), (59.75, 13.39)],
        ONE_SIDED: [(99.12, 3.25), (34.29, 12.36), (38.39, 9.05), (65.68, 6.32), (65.05, 7.55)],
    },
    "VTA": {
        BEHAR_RAW: [(86.22, 8.69), (31.18, 5.7), (0, 0), (44.49, 3.11), (36.34, 2.91)],
        BEHAR_FILTERED: [(52.6, 25.27), (51.07, 24.75), (0, 0), (37.2, 5.99), (32.8, 8.32)],
        EDSC: [(64.78, 23.16), (65.07, 14.77), (59.9, 11.71), (48.65, 2.47), (42.58, 3.39)],
        ONE_SIDED: [(95.67, 8.81), (20.32, 13.43), (39.96, 9.34), (52.85, 5.52), (48.56, 7.41)],
    },
}
SCORES = {
    (alarm_type, method, measure): figures
    for alarm_type, methods in _TABLE4.items()
    for method, row in methods.items()
    for measure, figures in zip(_MEASURES, row, strict=True)
}
TAD = {alarm_type: SCORES[alarm_type, ONE_SIDED, "tad"][0] for alarm_type in _TABLE4}
P_VALUES = {
    ("ASY", "wacc2"): 0.74,
    ("ASY", "wacc3"): 1.2e-3,
    ("VTA", "wacc2"): 4.72e-9,
    ("VTA", "wacc3"): 3.13e-9,
}

# 1-MEDSCU by confidence: Table IV, and the one point of Figures 2 and 3 that the text gives
# (its FAS as "similar to EDSC").
SWEEP = {
    (alarm_type, 99.0, measure): SCORES[alarm_type, ONE_SIDED, measure][0]
    for alarm_type in _TABLE4
    for measure in _MEASURES
} | {("ASY", 4.9, "tad"): 83.0, ("ASY", 4.9, "fas"): 74.16, ("ASY", 4.9, "time_left"): 60.0}


def one_sided(alarm_type: str, measure: str) -> float:
    """Return 1-MEDSCU's published mean, or NaN where the paper gives none."""
    theirs = "fas" if measure == "fas_at_published_tad" else measure
    return SCORES.get((alarm_type, ONE_SIDED, theirs), [math.nan])[0]

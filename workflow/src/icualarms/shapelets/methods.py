"""The names of the methods, as the tables spell them."""

from typing import Literal

ONE_SIDED, TWO_SIDED, EDSC = "1-MEDSCU", "MEDSC-U", "EDSC"
BEHAR_RAW, BEHAR_FILTERED = "BeharRaw", "BeharFiltered"
KEEP_ALL = "keep every alarm"

PAPER_BASELINES = (BEHAR_RAW, BEHAR_FILTERED, EDSC)
METHODS = (*PAPER_BASELINES, TWO_SIDED, ONE_SIDED, KEEP_ALL)

# Equation 4's sigma is the deviation of a shapelet's distances to these training series.
Sigma = Literal["all", "matching"]
SIGMA_COLUMNS: dict[Sigma, str] = {"all": "sigma", "matching": "sigma_matching"}

"""Hyndman and Khandakar's stepwise order search, in pmdarima's sequence, for both engines."""

import numpy as np
from numpy.typing import NDArray

from icualarms.forecast.arima.lanes import kernel

MAX_ORDER = 5
# A model with an inverse AR or MA root beyond this is too near the unit circle to trust.
MAX_INVERSE_ROOT = 0.99
# The table of AICs is indexed by p, q and whether there is a constant.
TABLE_SHAPE = (MAX_ORDER + 1, MAX_ORDER + 1, 2)

# Steps in p and q, in the sequence in which they are tried. The last toggles the constant.
_MOVES = np.array([(-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1), (0, 0)])
_OPENING_MODELS = 5


@kernel
def next_model(aic: NDArray[np.float64], lags: int, d: int) -> tuple[int, int, int]:
    """Return the (p, q, constant) to fit next or, if its AIC is already known, the winner.

    `aic` is NaN for a model not yet fitted and inf for a rejected one. Replaying the search from
    the table each time keeps it free of state and of any knowledge of how models are fitted.
    """
    limit = min(MAX_ORDER, lags // 3)
    start = min(2 if lags >= 10 else 1, limit)
    basic = min(1, limit)
    constant = 1 if d < 2 else 0

    best = (0, 0, constant)
    lowest = np.inf
    for opening in range(_OPENING_MODELS):
        p = start if opening == 0 else basic if opening == 2 else 0
        q = start if opening == 0 else basic if opening == 3 else 0
        c = 0 if opening == 4 else constant
        if np.isnan(aic[p, q, c]):
            return p, q, c
        if aic[p, q, c] < lowest:
            best, lowest = (p, q, c), aic[p, q, c]

    move = 0
    while move < len(_MOVES):
        p, q = best[0] + _MOVES[move, 0], best[1] + _MOVES[move, 1]
        c = 1 - constant if move == len(_MOVES) - 1 else constant
        move += 1
        if 0 <= p <= limit and 0 <= q <= limit:
            if np.isnan(aic[p, q, c]):
                return p, q, c
            if aic[p, q, c] < lowest:
                best, lowest, constant, move = (p, q, c), aic[p, q, c], c, 0
    return best

"""The codes of the two-settlement charges, for the rules that read their lines."""

ENERGY = ("DA_ENERGY", "RT_IMBALANCE", "RT_ENERGY", "DA_BUYBACK")
RESERVE = ("DA_RESERVE", "RT_RESERVE_IMBALANCE", "RT_RESERVE", "DA_RESERVE_BUYBACK")
REAL_TIME = (*ENERGY[1:], *RESERVE[1:])  # all but the day-ahead charge of each

"""Whether a notable P wave precedes each beat (Mahdavi 2020).

The paper looks between the middle of the RR interval and the next QRS, and gives no figure for
"notable". Here it is a hump of either sign, as wide as a P wave, of 8 % of the R peak or more.
"""

import math

from ..frontend.low_pass import RING_MASK, FilteredSignal
from ..qrs.r_peak import Peak
from ..runtime import Count, State, Total, kernel

NOTABLE_P_HEIGHT = 0.08  # share of the R peak
P_HALF_WIDTH_S = 0.05  # a hump is measured against the signal this far to each side
P_SEARCH_END_S = 0.06  # before R, where the QRS begins
MAX_P_SEARCH_S = 0.6  # the search starts no further than this before R


class NotableP(State):
    window: Count  # beats
    found_bits: Count  # a bit for each beat, set if it had a P wave; the newest is the lowest
    count: Total  # beats so far


@kernel
def has_notable_p(signal: FilteredSignal, peak: Peak, rr: float) -> bool:
    half_width = round(P_HALF_WIDTH_S * signal.rate)
    first = round(peak.position - min(rr / 2, MAX_P_SEARCH_S) * signal.rate) + half_width
    last = round(peak.position - P_SEARCH_END_S * signal.rate) - half_width
    left = signal.smooth[(first - half_width) & RING_MASK :]
    middle = left[half_width:]
    right = left[2 * half_width :]
    min_height = NOTABLE_P_HEIGHT * abs(peak.r_height)
    found = False
    for i in range(last + 1 - first):
        rise = middle[i] - left[i]
        fall = middle[i] - right[i]
        upright = (rise > min_height) & (fall > min_height)
        inverted = (rise < -min_height) & (fall < -min_height)
        found |= upright | inverted
    return found


@kernel
def update_p_share(p_waves: NotableP, has_p: bool) -> float:
    """Add a beat. Return the share of the window's beats with a P wave, or NaN until it is full."""
    window = p_waves.window
    window_mask = (1 << window) - 1
    p_waves.found_bits = ((p_waves.found_bits << 1) | has_p) & window_mask
    p_waves.count += 1
    if p_waves.count < window:
        return math.nan
    found = 0
    for bit in range(window):
        found += (p_waves.found_bits >> bit) & 1
    return found / float(window)

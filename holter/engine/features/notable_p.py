"""Whether a notable P wave precedes each beat (Mahdavi 2020).

The paper looks between the middle of the RR interval and the next QRS, and gives no figure for
"notable". Here it is a hump of either sign, as wide as a P wave, of 8 % of the R peak or more.
"""

import math

from ..frontend.low_pass import RING_MASK, Signal
from ..qrs.r_peak import Peak
from ..runtime import Count, State, Total, kernel

NOTABLE = 0.08
HALF_WIDTH_S = 0.05
QRS_ONSET_S = 0.06
LONGEST_SEARCH_S = 0.6


class NotableP(State):
    window: Count
    seen: Count  # one bit a beat, the newest lowest
    count: Total


@kernel
def has_notable_p(signal: Signal, peak: Peak, rr: float) -> bool:
    half_width = round(HALF_WIDTH_S * signal.rate)
    first = round(peak.position - min(rr / 2, LONGEST_SEARCH_S) * signal.rate) + half_width
    last = round(peak.position - QRS_ONSET_S * signal.rate) - half_width
    left = signal.smooth[(first - half_width) & RING_MASK :]
    middle, right = left[half_width:], left[2 * half_width :]
    least, found = NOTABLE * abs(peak.r_height), False
    for i in range(last + 1 - first):
        rise, fall = middle[i] - left[i], middle[i] - right[i]
        found |= ((rise > least) & (fall > least)) | ((rise < -least) & (fall < -least))
    return found


@kernel
def share_with_p(p_waves: NotableP, present: bool) -> float:
    """Count a beat in, and return the share of the window's beats that had a P wave."""
    window = p_waves.window
    p_waves.seen = (p_waves.seen << 1 | present) & ((1 << window) - 1)
    p_waves.count += 1
    if p_waves.count < window:
        return math.nan
    found = 0
    for bit in range(window):
        found += p_waves.seen >> bit & 1
    return found / float(window)

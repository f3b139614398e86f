"""Whether a notable P wave precedes each beat (Mahdavi 2020).

The paper looks between the middle of the RR interval and the next QRS, and gives no figure for
"notable". Here it is a hump of either sign, as wide as a P wave, of 8 % of the R peak or more.
"""

import math

from .filters import SMOOTH_MASK
from .kernels import Record, kernel, layout

NOTABLE = 0.08
HALF_WIDTH_S = 0.05
QRS_ONSET_S = 0.06
LONGEST_SEARCH_S = 0.6

P_WAVES = layout(seen="i8", count="i8")  # `seen` holds one bit a beat, the newest lowest


@kernel
def has_p_wave(filters: Record, r_tick: float, r_amplitude: float, rr: float) -> bool:
    half_width = round(HALF_WIDTH_S * filters.tick_rate)
    first = round(r_tick - min(rr / 2, LONGEST_SEARCH_S) * filters.tick_rate) + half_width
    last = round(r_tick - QRS_ONSET_S * filters.tick_rate) - half_width
    left = filters.smooth[(first - half_width) & SMOOTH_MASK :]
    middle, right = left[half_width:], left[2 * half_width :]
    least, found = NOTABLE * abs(r_amplitude), False
    for i in range(last + 1 - first):
        rise, fall = middle[i] - left[i], middle[i] - right[i]
        found |= ((rise > least) & (fall > least)) | ((rise < -least) & (fall < -least))
    return found


@kernel
def p_wave_share(p_waves: Record, present: bool, window: int) -> float:
    """Count a beat in, and return the share of the window's beats that had a P wave."""
    p_waves.seen = (p_waves.seen << 1 | present) & ((1 << window) - 1)
    p_waves.count += 1
    if p_waves.count < window:
        return math.nan
    found = 0
    for bit in range(window):
        found += p_waves.seen >> bit & 1
    return found / window

"""Labels the beats of recordings that have a diagnosis but no beat annotations.

The beats are those that the engine finds. Each is labelled by how well its QRS matches the
recording's median one, so these labels are a model's and not a person's.
"""

import numpy as np
from scipy.signal import detrend

from holter.evaluation import match_beats
from holter.evaluation.alarms import ALARM_WINDOW_S, Alarm
from holter.outputs.spans import Floats

from .beats import Beats, Lead
from .engine_inputs import measure_signal
from .rhythm_labels import SLOWEST_RUN_RR_S

# Correlations with the median QRS
OTHER_SHAPE_CORRELATION = 0.6  # Under this, a beat is ectopic or an artefact.
SAME_SHAPE_CORRELATION = 0.9  # Over this, it is the patient's usual beat.
LEAST_LEAD_AGREEMENT = 0.97  # the share of the beats that both leads must have
FEWEST_ALARM_RUN_BEATS = 4  # A true VT alarm has five, of which the engine may miss one.


def label_strip(signal: Floats, fs: float, strip_class: str, af: float) -> Lead:
    """A normal strip has one beat shape, so whatever else the engine finds in it is left out."""
    times = measure_signal(signal, fs)[0].time
    if strip_class == "N":
        times = times[_match_median(signal, fs, times) >= OTHER_SHAPE_CORRELATION]
    beats = Beats(times, np.full(len(times), af), np.full(len(times), "N"))
    return Lead(signal, fs, beats, strip_class)


def label_alarm(signal: Floats, other_lead: Floats, fs: float, alarm: Alarm) -> Lead | None:
    """Label a lead that ends at a bedside alarm, or return None if its beats cannot be trusted.

    They are trusted if they hold the run of a true VT alarm, or if the other lead has them too.
    """
    times = measure_signal(signal, fs)[0].time
    if not len(times):
        return None
    correlations = _match_median(signal, fs, times)
    symbols = np.where(correlations > SAME_SHAPE_CORRELATION, "N", "Q")
    if alarm.true and "vt" in alarm.rhythms:
        is_fast = np.diff(times, prepend=-np.inf) < SLOWEST_RUN_RR_S
        near_alarm = times > len(signal) / fs - ALARM_WINDOW_S
        may_be_vt = is_fast & near_alarm & (correlations < OTHER_SHAPE_CORRELATION)
        runs = np.flatnonzero(np.diff(may_be_vt, prepend=False, append=False)).reshape(-1, 2)
        first, stop = max(runs, key=lambda run: run[1] - run[0], default=(0, 0))
        symbols[first:stop] = "V"
        is_trusted = stop - first >= FEWEST_ALARM_RUN_BEATS
    else:
        matched = match_beats(times, measure_signal(other_lead, fs)[0].time)
        is_trusted = np.concatenate(matched).mean() > LEAST_LEAD_AGREEMENT
    beats = Beats(times, np.full(len(times), np.nan), symbols)
    return Lead(signal, fs, beats, other_leads=(other_lead,)) if is_trusted else None


def _match_median(signal: Floats, fs: float, times: Floats) -> Floats:
    """Return the correlation of each QRS with the median one."""
    if not len(times):
        return np.empty(0)
    positions = (times[:, None] + np.linspace(-0.08, 0.08, 33)) * fs
    complexes = detrend(np.interp(positions, np.arange(len(signal)), signal))
    median = np.median(complexes, axis=0)
    lengths = np.linalg.norm(complexes, axis=1) * np.linalg.norm(median)
    return complexes @ median / np.where(lengths > 0, lengths, 1)

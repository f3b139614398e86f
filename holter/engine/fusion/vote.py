"""Decides whether a peak that one lead proposes is a beat, by what the other leads show then.

A network with one hidden layer reads the proposer's wave and one other lead's. With three leads it
runs for both others, and their log odds are weighted. `holter.training.vote` fits it.
"""

import json
import pkgutil
from typing import Annotated

import numpy as np

from ..features.noise import measure_pre_qrs_rms
from ..features.scales import scale_correlation, scale_ratio
from ..runtime import Rows, Seconds, Single, Singles, State, kernel
from ..runtime.arrays import flat
from ..runtime.lanes import LANES, load, store
from ..runtime.state import dtype_of, new_record
from .lead import FusedLead, weight_of

HIDDEN_UNITS = LANES
BEAT_LOG_ODDS = 0.5  # above this, a peak is a beat


class WaveFeatures(State):
    """One lead's wave. Unless it says otherwise, an input is on the ratio scale ±2."""

    height: Single  # against half of SPKI
    amplitude: Single  # against that of the lead's recent beats
    sharpness: Single  # height over amplitude, against the same
    baseline_shift: Single  # against a quarter of the amplitude
    match: Single  # with the detector's template. Correlation scale.
    signal_to_noise: Single  # the height against 4 times the RMS before the wave
    # How good the lead has been
    pre_qrs_rms: Single  # against a tenth of SPKI
    noise_peak: Single  # against a fifth of SPKI
    npki: Single  # against a tenth of SPKI
    spki: Single  # against the height of the lead's readable beats
    own_match: Single  # of the latest peaks that it proposed. Correlation scale.
    recent_match: Single  # of its waves at the latest beats. Correlation scale.
    noise_log_odds: Single  # the shape network's, times 0.25


class VoteFeatures(State):
    proposer: WaveFeatures
    other: WaveFeatures
    # The time since the last beat, against the mean RR interval and against 0.4 s. Ratio scales ±4.
    prematurity: Single
    interval: Single


INPUTS = dtype_of(VoteFeatures).itemsize // dtype_of(WaveFeatures)["height"].itemsize


class VoteWeights(State):
    hidden: Annotated[Singles, (INPUTS + 1, HIDDEN_UNITS)]  # The last row is the bias.
    output: Annotated[Singles, HIDDEN_UNITS]
    output_bias: Single


class Vote(State):
    weights: VoteWeights
    time: Seconds  # of the latest peak that was voted on
    features: VoteFeatures  # of the same
    hidden: Annotated[Singles, HIDDEN_UNITS]


def parse_vote_weights(text: bytes | str) -> Rows:
    table = new_record(VoteWeights)
    for name, values in json.loads(text)["weights"].items():
        table[name] = np.array(values)
    return table


SHIPPED_VOTE_WEIGHTS = parse_vote_weights(pkgutil.get_data(__package__, "vote.json") or b"")


@kernel
def is_beat(
    vote: Vote, leads: list[FusedLead], proposer: int, interval: float, mean_rr: float
) -> bool:
    """`interval` is the time since the last beat.

    A lead that is alone is believed. One that is lost has no say beside one that is not.
    """
    features = vote.features
    total = 0.0
    has_witness = False
    for i in range(len(leads)):
        if i == proposer or not leads[i].has_wave or leads[i].qrs.thresholds.learning:
            continue
        if leads[proposer].is_lost != leads[i].is_lost:
            if leads[proposer].is_lost:
                return False
            continue
        if not has_witness:
            _describe_wave(leads[proposer], features.proposer)
            features.prematurity = 4 * scale_ratio(interval, mean_rr or interval)
            features.interval = 4 * scale_ratio(interval, 0.4)
            vote.time = leads[proposer].wave.time
            has_witness = True
        _describe_wave(leads[i], features.other)
        total += weight_of(leads[i]) * (_run_network(vote) - BEAT_LOG_ODDS)
    return total >= 0


@kernel
def _describe_wave(lead: FusedLead, features: WaveFeatures) -> None:
    wave, thresholds = lead.wave, lead.qrs.thresholds
    pre_qrs_rms = measure_pre_qrs_rms(lead.frontend.signal, wave.position)
    features.height = 2 * scale_ratio(wave.height, wave.spki / 2)
    features.amplitude = 2 * scale_ratio(wave.amplitude, thresholds.amplitude)
    features.sharpness = 2 * scale_ratio(wave.height, thresholds.sharpness * wave.amplitude)
    features.baseline_shift = 2 * scale_ratio(wave.baseline_shift, wave.amplitude / 4)
    features.match = scale_correlation(wave.match)
    features.signal_to_noise = 2 * scale_ratio(wave.height, 4 * pre_qrs_rms)
    features.pre_qrs_rms = 2 * scale_ratio(pre_qrs_rms, wave.spki / 10)
    features.noise_peak = 2 * scale_ratio(wave.noise_peak, wave.spki / 5)
    features.npki = 2 * scale_ratio(wave.npki, wave.spki / 10)
    features.spki = 2 * scale_ratio(wave.spki, lead.morphology.silence.usual.height or wave.spki)
    features.own_match = scale_correlation(lead.own_match)
    features.recent_match = scale_correlation(lead.recent_match)
    features.noise_log_odds = 0.25 * lead.networks.log_odds.noise


@kernel
def _run_network(vote: Vote) -> float:
    inputs, matrix = flat(vote.features), flat(vote.weights.hidden)
    hidden = load(matrix, INPUTS * HIDDEN_UNITS)
    for i in range(INPUTS):
        hidden += inputs[i] * load(matrix, i * HIDDEN_UNITS)
    store(vote.hidden, 0, hidden)
    log_odds = vote.weights.output_bias
    for j in range(HIDDEN_UNITS):
        log_odds += vote.weights.output[j] * max(vote.hidden[j], 0.0)
    return log_odds

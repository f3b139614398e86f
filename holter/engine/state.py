"""All that a monitor keeps: the state of each stage, side by side, and its starting values."""

import math
from functools import lru_cache
from typing import Annotated, Any, NamedTuple

import numpy as np

from .features.ectopy import LabelFeatures
from .features.label_inputs import LabelInputs
from .features.measure import ShapeFeatures, Timing, configure_morphology
from .features.rr_pattern import RhythmFeatures
from .features.waveform import WaveformFeatures
from .frontend.intake import NEVER, configure_frontend
from .fusion.lead import MOST_LEADS, FusedLead, Lead
from .fusion.silences import FusedSilence
from .fusion.vote import SHIPPED_VOTE_WEIGHTS, Vote
from .networks.gru import Scratch
from .networks.model import LARGEST_NETWORK
from .networks.opinions import LeadNetworks, LogOdds
from .options import Options
from .qrs.detector import configure_detector
from .rhythm.episodes import CONFIRMATION_MARGIN
from .rhythm.event_codes import RHYTHM_KINDS
from .rhythm.judge import DETECTORS
from .rhythm.quality import WHOLE_SIGNAL, Quality
from .rhythm.rules import KurtosisBands
from .rhythm.state import Rhythm
from .rhythm.svt import FEWEST_SVT_BEATS
from .rhythm.ventricular import FEWEST_VT_BEATS
from .runtime import Count, Double, Levels, Rows, Seconds, State, Total
from .runtime.state import View, new_record

KEPT_FIRST_STATES = 16  # of different rates, leads or options
FRAME_S = 0.08  # With several leads, a beat is emitted up to this much later than with one.


class SampleStream(State):
    lead: Lead
    timing: Timing
    rhythm: Rhythm
    scratch: Annotated[Scratch, LARGEST_NETWORK.scratch()]


class FusedStream(State):
    """All that several leads share. The leads themselves are a table of `FusedLead`."""

    taken: Total  # samples of each lead
    frame_end: Total
    frame_length: Count
    ring_length: Count  # of each lead's part of `raw`
    is_frame_complete: bool  # and not yet judged
    ended: bool

    last_sample: Total  # of the newest beat; -1 if a gap has come since
    last_position: Double  # of the same, in decimated samples
    last_step_at: Seconds  # when the waveform was last judged
    vote: Vote
    log_odds: LogOdds
    fused_silence: FusedSilence
    label_inputs: LabelInputs
    qualities: Annotated[list[Quality], MOST_LEADS]

    timing: Timing
    rhythm: Rhythm
    scratch: Annotated[Scratch, LARGEST_NETWORK.scratch()]


class IntervalStream(State):
    time: Seconds  # of the newest beat
    after_gap: bool  # the newest interval was NaN
    timing: Timing
    label_inputs: LabelInputs
    networks: LeadNetworks  # of which only the labeller runs
    rhythm: Rhythm
    scratch: Annotated[Scratch, LARGEST_NETWORK.scratch()]


class FeatureRow(State):
    """The networks' inputs, as a table for fitting."""

    # Row n holds those of beat n.
    rhythm: RhythmFeatures
    shape: ShapeFeatures
    labeller: LabelFeatures
    # These have a row for each half of a waveform step. The time is 0 in a row that is not used.
    waveform: WaveformFeatures
    waveform_time: Seconds


class WholeState(NamedTuple):
    """The tables that a loop keeps its state in."""

    streams: Rows  # of one record
    leads: Rows = np.empty(0, np.uint8)  # if there are several
    raw: Levels = np.empty(0, np.float32)


@lru_cache(KEPT_FIRST_STATES)
def first_state(fs: float, leads: int, options: Options) -> WholeState:
    """The state before any sample, which a monitor must copy. To set it up takes far longer."""
    streams = new_record(SampleStream if leads == 1 else FusedStream)
    stream: Any = View(streams[0])
    if leads == 1:
        return WholeState(streams, raw=_configure_samples(stream, fs, options))
    table = new_record(FusedLead, leads)
    views: list[Any] = [View(lead) for lead in table]
    return WholeState(streams, table, _configure_fused(stream, views, fs, options))


def _configure_samples(stream: SampleStream, fs: float, options: Options) -> Levels:
    """Set up a zeroed stream. Return its ring for the raw samples."""
    stream.timing.intervals.window = options.window
    configure_rhythm(stream.rhythm, options)
    return _configure_lead(stream.lead, fs, options)


def _configure_fused(
    stream: FusedStream, leads: list[FusedLead], fs: float, options: Options
) -> Levels:
    """Set up a zeroed stream and its leads. Return their rings, one after the other."""
    stream.timing.intervals.window = options.window
    configure_rhythm(stream.rhythm, options)
    stream.frame_end = stream.frame_length = int(FRAME_S * fs)
    stream.vote.weights = SHIPPED_VOTE_WEIGHTS[0]
    stream.last_sample = -1
    stream.last_position = -math.inf
    rings = [_configure_lead(lead, fs, options) for lead in leads]
    for number, lead in enumerate(leads):
        lead.stopped_at = NEVER
        stream.qualities[number].lead = number
    stream.ring_length = len(rings[0])
    return np.concatenate(rings)


def _configure_lead(lead: Lead, fs: float, options: Options) -> Levels:
    raw = configure_frontend(lead.frontend, fs)
    morphology, kurtosis = lead.morphology, options.kurtosis
    moments = morphology.moments
    moments.before = round(kurtosis.before * fs)
    moments.after = round(kurtosis.after * fs)
    moments.window = kurtosis.window
    moments.af_kurtosis = kurtosis.centre
    morphology.notable_p.window = options.window
    configure_morphology(morphology)
    configure_detector(lead.qrs, lead.frontend.signal, wait=moments.after)
    return raw


def first_interval_state(options: Options) -> WholeState:
    streams = new_record(IntervalStream)
    stream: Any = View(streams[0])
    stream.timing.intervals.window = options.window
    configure_rhythm(stream.rhythm, options)
    # Count the beat at time 0, which opens the first interval.
    rates = stream.rhythm.rates
    rates.beats = rates.beats_none_missed = rates.readable_beats = 1
    return WholeState(streams)


def configure_rhythm(rhythm: Rhythm, options: Options) -> None:
    threshold = options.threshold
    rhythm.quality.lead = WHOLE_SIGNAL
    rhythm.detector = DETECTORS.index(options.detector)
    rhythm.fused.threshold_log_odds = math.log(threshold / (1 - threshold))
    for name in KurtosisBands.__annotations__:
        setattr(rhythm.bands, name, getattr(options.kurtosis, name))
    rhythm.episodes.min_length = options.min_episode
    rhythm.episodes.confirmation_threshold = threshold + CONFIRMATION_MARGIN * (1 - threshold)
    for kind in range(RHYTHM_KINDS):
        rhythm.spans[kind].kind = kind
    rhythm.rates.brady_rr = 60 / options.brady_rate
    rhythm.rates.tachy_rr = 60 / options.tachy_rate
    rhythm.ventricular.run.fewest_beats = FEWEST_VT_BEATS
    rhythm.s_run.fewest_beats = FEWEST_SVT_BEATS

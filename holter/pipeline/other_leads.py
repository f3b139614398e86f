"""Chooses the leads that are used beside a file's main lead.

A signal with a lead's name is taken unless a few stretches show that it is no further lead of this
heart. Noise in those stretches is no reason to leave it out: it may be the better lead elsewhere,
and the engine weighs the leads from beat to beat.

Any other signal must prove itself: it is a good ECG, and has the beats of the main lead.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from holter.engine.options import LOWEST_FS
from holter.formats import InputError, Recording
from holter.formats.joining import aligned, joined, rate_beside
from holter.formats.lead_names import LeadChoice, lead_advice
from holter.formats.messages import option
from holter.formats.recording import Block
from holter.pipeline.checks.median_beat import finite
from holter.pipeline.lead_quality import (
    GOOD_QUALITY,
    LEAST_QUALITY,
    TRIAL_S,
    TRIALS,
    Trial,
    has_only_slow_waves,
    readable_share,
    trial_starts,
    try_signal,
)

SLOPE_S = 0.012  # Leads are compared by their slopes over this time, which hide baseline wander.
# A lead whose slopes always correlate this well with another's is a copy. The closest of the 506
# pairs of leads in fit/ reaches 0.991.
COPY_LIKENESS = 0.998
FILTERED_COPY_LIKENESS = 0.95  # This is the limit for a signal without a lead's name.
DIFFERENT_LIKENESS = 0.9  # Where there is a choice, a lead that is less alike comes first.
SAME_BEAT_S = 0.1  # Two leads show one beat within this time.
LEAST_SHARED_BEATS = 0.8  # A signal without a lead's name has this share of the main lead's beats.
CHANCE_SHARED_BEATS = 0.5  # Two good ECGs that share no more than this are of two hearts.

OpenChannel = Callable[[int], Recording]


class _Lead:
    """A few stretches of one lead. They are read and tried only when needed."""

    def __init__(self, recording: Recording, starts: Sequence[float]) -> None:
        self.recording, self.starts = recording, starts
        self._trials: list[Trial] = []

    @cached_property
    def stretches(self) -> list[Block]:
        return [np.concatenate(list(self.recording.blocks(at, TRIAL_S))) for at in self.starts]

    @cached_property
    def slopes(self) -> list[Block]:
        lag = max(1, round(SLOPE_S * self.recording.fs))
        return [samples[lag:] - samples[:-lag] for samples in map(finite, self.stretches)]

    def trials(self) -> Iterator[Trial]:
        for index, samples in enumerate(self.stretches):
            if index == len(self._trials):
                self._trials.append(try_signal(samples, self.recording.fs))
            yield self._trials[index]

    @property
    def quality(self) -> float:
        return float(np.mean([trial.quality for trial in self.trials()]))

    def at(self, starts: Sequence[float]) -> "_Lead":
        return self if starts == self.starts else _Lead(self.recording, starts)


def with_named_leads(main: Recording, channels: Sequence[int], opener: OpenChannel) -> Recording:
    """Add the leads that the user named, whatever they hold."""
    opened = [_open_beside(main, channel, opener) for channel in channels]
    notes = [note for _, notes in opened for note in notes]
    return joined(replace(main, notes=(*main.notes, *notes)), [lead for lead, _ in opened])


def with_ecg_leads(
    main: Recording, choice: LeadChoice, opener: OpenChannel, most_leads: int
) -> Recording:
    """Add the best of the choice's candidates, up to `most_leads` in all."""
    channels = [channel for channel in choice.candidates if channel not in main.channels]
    if not channels or not main.length or main.fs < LOWEST_FS:
        return main
    starts, notes = trial_starts(main), []
    chosen = [_Lead(main, starts)]
    rate_notes = {}

    def candidates() -> Iterator[_Lead]:
        for channel in channels:
            try:
                recording, rate_notes[channel] = _open_beside(main, channel, opener)
                yield _active_stretches(_Lead(recording, starts))
            except InputError as error:
                cause = str(error).rpartition(";")[0] or error
                notes.append(f"{main.leads[channel]} is not used: {cause}")

    def is_usable(lead: _Lead) -> bool:
        is_trusted = lead.recording.channels[0] in choice.trusted
        fault = _fault(lead, [each.at(lead.starts) for each in chosen], is_trusted)
        if fault and is_trusted:
            notes.append(f"{lead.recording.lead} is not used: it {fault}")
        return not fault

    has_choice = len(channels) >= most_leads
    second_best = []
    for lead in filter(is_usable, candidates()):
        if has_choice and not _adds_much(lead, chosen):
            second_best.append(lead)
            continue
        chosen.append(lead)
        if len(chosen) == most_leads:
            break
    for lead in sorted(second_best, key=lambda lead: lead.quality < LEAST_QUALITY):
        if len(chosen) < most_leads and is_usable(lead):
            chosen.append(lead)

    others = [lead.recording for lead in chosen[1:]]
    notes += [note for other in others for note in rate_notes[other.channels[0]]]
    if others and (has_choice or main.is_table or not choice.trusted):
        names = " and ".join(other.lead for other in others)
        is_advised = any(lead_advice(main.leads) in note for note in main.notes)
        advice = "" if is_advised else f"; {lead_advice(main.leads)}"
        notes.append(f"also using {names}{advice}")
    return joined(replace(main, notes=(*main.notes, *notes)), others)


def _open_beside(main: Recording, channel: int, opener: OpenChannel) -> tuple[Recording, list[str]]:
    """Return a lead at the main lead's rate, and a note if that is not its own."""
    other = opener(channel)
    fs = rate_beside(main, other)
    if other.length == main.length:
        return aligned(main, other), []
    if main.has_one_rate:
        raise InputError(
            f"{other.lead} of {main.name} is not as long as {main.lead}; "
            f"leave it out of {option('lead')}"
        )
    if fs < LOWEST_FS:
        raise InputError(
            f"{other.lead} of {main.name} has {fs:.3g} samples a second, and heartbeats need "
            f"{LOWEST_FS:g} or more; leave it out of {option('lead')}"
        )
    return aligned(main, other), [f"{other.lead} is resampled from {fs:.4g} Hz to {main.fs:g} Hz"]


def _active_stretches(lead: _Lead) -> _Lead:
    """A lead that is flat in every trial may still be connected at some other time."""
    if any(map(_varies, lead.stretches)):
        return lead
    first, size = 0, lead.recording.sample_at(TRIAL_S)
    for block in lead.recording.blocks():
        for at in range(0, len(block), size):
            if _varies(block[at : at + size]):
                return lead.at([(first + at) / lead.recording.fs])
        first += len(block)
    return lead


def _varies(samples: Block) -> bool:
    """Whether there are more than two values, which a flag or an unused input has not."""
    known = samples[np.isfinite(samples)]
    return bool(len(known) and ((known > known.min()) & (known < known.max())).any())


def _fault(lead: _Lead, chosen: Sequence[_Lead], is_trusted: bool) -> str | None:
    """Why the lead should not be used beside those already chosen, of which the first is main."""
    if not any(map(_varies, lead.stretches)):
        return "is flat"
    limit = COPY_LIKENESS if is_trusted else FILTERED_COPY_LIKENESS
    for other in chosen:
        if min(_likenesses(lead, [other]), default=0) >= limit:
            return f"is a copy of {other.recording.lead}"
    main, fs = chosen[0], lead.recording.fs
    is_slow = all(has_only_slow_waves(samples, fs) for samples in lead.stretches)
    if is_slow and main.quality >= LEAST_QUALITY:
        return "looks like a pulse or breathing, not an ECG"
    is_seen_whole = (lead.recording.length or 0) <= TRIALS * TRIAL_S * fs
    if (
        is_seen_whole
        and main.quality >= LEAST_QUALITY
        and not any(readable_share(samples, fs) for samples in lead.stretches)
    ):
        return "is unreadable"
    # For most leads, the first stretch settles this.
    pairs = zip(lead.trials(), main.trials(), strict=True)
    if all(_are_good(pair) and _shared_beats(*pair) <= CHANCE_SHARED_BEATS for pair in pairs):
        return f"has other beats than {main.recording.lead}"
    if not is_trusted:
        pairs = zip(lead.trials(), main.trials(), strict=True)
        shared = [_shared_beats(*pair) for pair in pairs if _are_good(pair)]
        if not (shared and np.mean(shared) >= LEAST_SHARED_BEATS):
            return "is not clearly an ECG"
    return None


def _are_good(trials: Sequence[Trial]) -> bool:
    return min(trial.quality for trial in trials) >= GOOD_QUALITY


def _adds_much(lead: _Lead, chosen: Sequence[_Lead]) -> bool:
    """Whether a lead is readable, and is not nearly a sum of the others, as III is of I and II."""
    likenesses = _likenesses(lead, [each.at(lead.starts) for each in chosen])
    return lead.quality >= LEAST_QUALITY and min(likenesses, default=0) < DIFFERENT_LIKENESS


def _likenesses(lead: _Lead, others: Sequence[_Lead]) -> list[float]:
    """For each stretch that is not flat, the correlation with the best weighted sum of `others`."""
    likenesses = []
    for own, *columns in zip(lead.slopes, *(other.slopes for other in others), strict=True):
        if size := np.linalg.norm(own):
            basis = np.column_stack([each / (np.linalg.norm(each) or 1) for each in columns])
            weights = np.linalg.lstsq(basis, own / size, rcond=None)[0]
            likenesses.append(float(np.linalg.norm(basis @ weights)))
    return likenesses


def _shared_beats(one: Trial, other: Trial) -> float:
    """The share of the beats, of the lead that has fewer, that the other lead has too."""
    fewer, more = sorted((one.beat_times, other.beat_times), key=len)
    return float(np.mean(np.abs(fewer[:, None] - more).min(axis=1) <= SAME_BEAT_S))

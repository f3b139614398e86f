"""Draws sequences of beat times from the real ones, varied in rate, regularity and onset."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d

from holter.outputs.spans import Floats

from .beats import ATRIAL_SYMBOLS, VENTRICULAR_SYMBOLS, Beats
from .databases import FitData

# The chance of each kind of sequence. The name of a database stands for a random excerpt of it.
RHYTHM_CHANCES = {
    "ltafdb": 0.28,
    "af onset or end": 0.11,  # from ltafdb
    "ectopy": 0.07,  # from ltafdb
    "vitaldb": 0.12,
    "surgical ectopy": 0.06,  # from vitaldb
    "svdb": 0.05,
    "nsrdb": 0.05,
    "nsr2db": 0.03,
    "sinus arrhythmia": 0.05,  # added to nsrdb
    "exercise": 0.04,  # from gudb, or a ramp of the rate added to a healthy rhythm
    "steady": 0.02,
    "tachycardia": 0.02,
    "spliced": 0.1,
}
FEWEST_EXCERPT_BEATS = 20
SHORTEST_DRAWN_RR_S = 0.24
LONGEST_DRAWN_RR_S = 4.0
ATRIAL_FLUTTER_RR_S = 0.68  # Only AF with a shorter mean interval is turned into flutter.

# The databases label some steady tachycardias as AF. They are found by the mean relative change
# from one interval to the next.
RR_CHANGE_BEATS = 9  # the length of that mean
AF_UNKNOWN_RR_CHANGE = 0.035  # Under this, an AF label is not learnt from.
NOT_AF_RR_CHANGE = 0.02  # Under this, the beats are labelled as not AF.


class RhythmSampler:
    def __init__(self, data: FitData, rng: Generator, flutter_chance: float = 0.0) -> None:
        """`flutter_chance` is the chance that fast AF is turned into flutter."""
        self._beat_lists = data.beat_lists
        self._rng = rng
        self._flutter_chance = flutter_chance
        ltafdb, vitaldb = data.beat_lists["ltafdb"], data.beat_lists["vitaldb"]
        # For the kinds that are cut around an event: each record, with the indices of such beats.
        self._events = {
            "af onset or end": [(beats, _af_changes(beats)) for beats in ltafdb],
            "ectopy": [(beats, _ectopic_beats(beats)) for beats in ltafdb],
            "surgical ectopy": [(beats, _rr_jumps_outside_af(beats)) for beats in vitaldb],
        }

    def draw(self, count: int, kind: str | None = None) -> Beats:
        """Draw about `count` beats, of one kind from RHYTHM_CHANCES or of a random kind."""
        kind = kind or str(self._rng.choice(list(RHYTHM_CHANCES), p=list(RHYTHM_CHANCES.values())))
        if kind == "spliced":
            return self._spliced(count)
        if kind == "steady":
            return self._steady(count, SHORTEST_DRAWN_RR_S, 2.2, "N")
        if kind == "tachycardia":
            return self._tachycardia(count)
        if kind == "exercise":
            return self._exercise(max(count, FEWEST_EXCERPT_BEATS))
        return self._augment(self._excerpt(kind, max(count, FEWEST_EXCERPT_BEATS)), kind)

    def _spliced(self, count: int) -> Beats:
        """Two unrelated rhythms, one after the other."""
        rng = self._rng
        split = int(count * rng.uniform(0.2, 0.8))
        second_kind = "steady" if rng.random() < 0.15 else "ltafdb"
        first = self.draw(max(split, FEWEST_EXCERPT_BEATS))
        second = self.draw(max(count - split, FEWEST_EXCERPT_BEATS), second_kind)
        return first.followed_by(second[1:].shifted(first.times[-1] - second.times[0]))

    def _steady(self, count: int, shortest_rr: float, longest_rr: float, symbol: str) -> Beats:
        """A rhythm that varies by a few percent at most, and so is not AF."""
        rng = self._rng
        drift = uniform_filter1d(rng.normal(size=count), rng.choice([1, 3, 10]))
        # Breathing, or a tape's uneven speed, adds an oscillation.
        oscillation = np.sin(rng.uniform(0.3, 3) * np.arange(count))
        change = rng.uniform(0, 0.03) * drift + max(0, rng.uniform(-0.05, 0.05)) * oscillation
        rr = np.exp(rng.uniform(*np.log([shortest_rr, longest_rr])) + change)
        return Beats(np.cumsum(rr), np.zeros(count), np.full(count, symbol))

    def _tachycardia(self, count: int) -> Beats:
        """Sinus rhythm that alternates with runs of steady supraventricular tachycardia."""
        rng = self._rng
        beats = self.draw(20, "svdb")
        while len(beats) < count:
            longest_rr = min(0.5, 0.75 * np.median(np.diff(beats.times[:20])))
            run_beats = round(np.exp(rng.uniform(1.5, 4.5)))
            run = self._steady(run_beats, 0.26, max(0.3, longest_rr), "A")
            beats = beats.followed_by(run.shifted(beats.times[-1]))
            sinus = beats[:20][-int(rng.integers(4, 20)) :]
            pause = rng.uniform(0.6, 1.5)
            beats = beats.followed_by(sinus.shifted(beats.times[-1] - sinus.times[0] + pause))
        return beats

    def _exercise(self, count: int) -> Beats:
        """Sinus rhythm whose rate ramps up and down, slowly in exercise and quickly on standing."""
        rng = self._rng
        if rng.random() < 0.5:
            if self._beat_lists["gudb"] and rng.random() < 0.5:
                beats = self._excerpt("gudb", count)
            else:  # The fastest of many excerpts from a healthy person's day is exertion.
                excerpts = (self._excerpt("nsr2db", count) for _ in range(30))
                beats = min(excerpts, key=lambda each: each.times[-1] - each.times[0])
            rr = _scale_variation(np.diff(beats.times), rng.uniform(0.7, 1.5))
            rr *= np.exp(rng.normal(0, 0.1))
        else:
            beats = self._excerpt("nsrdb", count)
            rr = np.clip(np.diff(beats.times), 0.2, LONGEST_DRAWN_RR_S)
            if rng.random() < 0.4:
                rr = self._add_sinus_arrhythmia(rr)
            variation = rr / uniform_filter1d(rr, 31)
            trend = self._draw_ramps(len(rr))
            # The faster the heart, the less its rate varies from beat to beat.
            damping = np.where(beats.symbols[1:] == "N", (trend / 0.8) ** rng.uniform(0, 2), 1)
            rr = trend * variation ** damping.clip(0, 1.3)
        rr = rr.clip(SHORTEST_DRAWN_RR_S, LONGEST_DRAWN_RR_S)
        return Beats(np.append(0.0, np.cumsum(rr)), np.zeros(len(beats)), beats.symbols)

    def _draw_ramps(self, count: int) -> Floats:
        """Draw RR intervals that approach one new rate after another."""
        rng = self._rng
        ramps = [np.array([rng.choice([rng.uniform(0.6, 1.2), rng.uniform(0.33, 1.2)])])]
        while sum(map(len, ramps)) < count:
            now = ramps[-1][-1]
            target = rng.uniform(0.3, 0.6) if now > 0.62 else rng.uniform(0.32, 1.1)
            # The sinus node cannot change its interval by more than about a twentieth in a beat.
            time_constant = max(3, 15 * abs(np.log(target / now))) * np.exp(rng.uniform(0, 1.8))
            remaining = np.exp(-np.arange(1, rng.integers(15, 200)) / time_constant)
            ramps.append(target * (now / target) ** remaining)
        return np.concatenate(ramps)[:count]

    def _excerpt(self, kind: str, count: int) -> Beats:
        rng = self._rng
        if kind in self._events:
            # A record with more events is chosen more often, but far less than in proportion.
            weights = np.array([len(events) for _, events in self._events[kind]]) ** 0.4
            beats, events = self._events[kind][rng.choice(len(weights), p=weights / weights.sum())]
            first = max(0, rng.choice(events) - int(count * rng.uniform(0.2, 0.8)))
        else:
            records = self._beat_lists["nsrdb" if kind == "sinus arrhythmia" else kind]
            beats = records[rng.integers(len(records))]
            first = rng.integers(len(beats))
        first = max(0, min(first, len(beats) - count))
        return beats[first : first + count]

    def _augment(self, beats: Beats, kind: str) -> Beats:
        """Change a real excerpt's regularity, ectopy and rate."""
        rng = self._rng
        rr = np.clip(np.diff(beats.times), 0.2, LONGEST_DRAWN_RR_S)
        all_af = beats.af.min() == 1
        if kind == "sinus arrhythmia":
            rr = self._add_sinus_arrhythmia(rr)
        elif kind in ("nsrdb", "nsr2db"):
            rr = _scale_variation(rr, rng.uniform(1, 1.7))
        elif all_af:
            rr = _scale_variation(rr, rng.uniform(0.6, 1.15))
            if rng.random() < 0.2:
                rr = self._organise_af(rr)
            elif rr.mean() < ATRIAL_FLUTTER_RR_S and rng.random() < self._flutter_chance:
                rr = self._add_flutter(rr)
        if rng.random() < (0.3 if all_af else 0.22):
            rr, beats = self._add_ventricular_beats(rr, beats)
        if not beats.af.any() and rng.random() < 0.17:  # Keep the pattern, at a high rate.
            rr = rr * rng.uniform(0.42, 0.62) / rr.mean()
        rr = np.clip(rr * np.exp(rng.normal(0, 0.12)), SHORTEST_DRAWN_RR_S, LONGEST_DRAWN_RR_S)
        return Beats(np.append(0.0, np.cumsum(rr)), _relabel_steady(rr, beats.af), beats.symbols)

    def _organise_af(self, rr: Floats) -> Floats:
        """Cluster the intervals at the AV node's shortest cycle, and often also at a longer one."""
        rng = self._rng
        shortest = np.quantile(rr, rng.uniform(0.1, 0.45))
        stretched = shortest + (rr - shortest).clip(0) * rng.uniform(1, 1.8)
        if rng.random() < 0.5:
            second = shortest * rng.uniform(1.5, 2)
            near = np.abs(stretched / second - 1) < 0.25
            stretched = np.where(near, second + (stretched - second) * 0.35, stretched)
        return stretched * np.exp(rng.normal(0, rng.uniform(0.03, 0.06), len(rr)))

    def _add_flutter(self, rr: Floats) -> Floats:
        """Replace stretches of AF by a repeating group of intervals, at the same mean rate."""
        rng = self._rng
        rr = rr.copy()
        start = 0
        while (start := start + int(rng.integers(10, 60))) < len(rr) - 4:
            group = rr[start : start + rng.integers(3, 5)]  # A group of two would be bigeminy.
            stretch = rr[start : start + rng.integers(10, 200)]
            stretch[:] = np.resize(group / group.mean(), len(stretch)) * stretch.mean()
            stretch *= np.exp(rng.normal(0, rng.uniform(0.01, 0.04), len(stretch)))
            start += len(stretch)
        return rr

    def _add_ventricular_beats(self, rr: Floats, beats: Beats) -> tuple[Floats, Beats]:
        """Make some beats early, at a steady coupling interval and with a compensatory pause."""
        rng = self._rng
        rr, symbols = rr.copy(), beats.symbols.copy()
        coupling = np.median(rr) * rng.uniform(0.5, 0.92)
        spread = rng.uniform(0.02, 0.12)
        for i in np.flatnonzero(rng.random(len(rr) - 1) < rng.uniform(0.04, 0.3)):
            early_rr = coupling * np.exp(rng.normal(0, spread))
            if symbols[i] != "V" and early_rr < rr[i]:
                compensation = 1 if beats.af[i] == 0 else rng.uniform(0.2, 1)
                rr[i + 1] += (rr[i] - early_rr) * compensation
                rr[i] = early_rr
                symbols[i + 1] = "V"
        return rr, replace(beats, symbols=symbols)

    def _add_sinus_arrhythmia(self, rr: Floats) -> Floats:
        """Add the deep and uneven change of rate with each breath that young people have."""
        rng = self._rng

        def smooth_noise(beats: int) -> Floats:
            return uniform_filter1d(rng.normal(size=len(rr)), beats)

        breath_speed = 1 + rng.uniform(0.1, 0.8) * smooth_noise(4)
        beats_per_breath = np.exp(rng.uniform(0.8, 2.2))
        phase = 2 * np.pi * np.cumsum(breath_speed / beats_per_breath)
        depth = np.exp(rng.uniform(-3.6, -1.75)) * np.exp(smooth_noise(8))
        breathing = np.sin(phase + rng.uniform(-0.6, 0.6) * np.sin(phase))
        drift = rng.uniform(0, 0.15) * smooth_noise(7)
        return rr / rr.mean() * rng.uniform(0.75, 1.25) * np.exp(depth * breathing + drift)


def _af_changes(beats: Beats) -> np.ndarray:
    return np.flatnonzero(np.abs(np.diff(beats.af)) == 1)


def _ectopic_beats(beats: Beats) -> np.ndarray:
    return np.flatnonzero(np.isin(beats.symbols, ATRIAL_SYMBOLS + VENTRICULAR_SYMBOLS))


def _rr_jumps_outside_af(beats: Beats) -> np.ndarray:
    return np.flatnonzero((beats.af[2:] == 0) & (np.abs(np.diff(beats.times, 2)) > 0.1))


def _relabel_steady(rr: Floats, af: Floats) -> Floats:
    """Return the beats' AF labels, corrected where the intervals are too steady for AF."""
    changes = np.pad(np.abs(np.diff(np.log(rr))), 1, "edge")
    change_around = uniform_filter1d(changes, RR_CHANGE_BEATS)
    change_before = np.roll(change_around, RR_CHANGE_BEATS // 2)
    af = np.where((change_around < AF_UNKNOWN_RR_CHANGE) & (af == 1), np.nan, af)
    af[change_before < NOT_AF_RR_CHANGE] = 0
    return af


def _scale_variation(rr: Floats, factor: float) -> Floats:
    """Multiply each interval's relative deviation from the local mean by about `factor`."""
    trend = uniform_filter1d(rr, 15)
    return trend * (rr / trend) ** factor


def add_detection_errors(beats: Beats, rng: Generator) -> Beats:
    """Imitate a QRS detector: miss some beats, add false ones, and round the times to samples."""
    if rng.random() < 0.3:
        missed_share, false_share = np.exp(rng.uniform(np.log(0.002), np.log(0.05), 2))
        beats = beats[rng.random(len(beats)) > missed_share]
        split = np.flatnonzero(rng.random(len(beats) - 1) < false_share)
        rr = np.diff(beats.times)[split]
        false_times = beats.times[split] + rr * rng.uniform(0.25, 0.75, len(rr))
        beats = beats.followed_by(replace(beats[split], times=false_times))
        beats = beats[np.argsort(beats.times)]
    fs = rng.choice([64, 128, 128, 250, 360, 1000])
    jitter = rng.normal(0, rng.choice([0, 0, 0.002, 0.006]), len(beats))
    return replace(beats, times=np.sort(np.round((beats.times + jitter) * fs) / fs))

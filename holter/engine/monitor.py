"""The monitors of samples and of intervals, and other packages' ways into them."""

import math
import os
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .base_monitor import NO_FEATURES, NOTHING, BaseMonitor
from .frontend.long_gap import skip_gap
from .interval_stream import INTERVAL_FS, run_intervals
from .options import (
    DEFAULT_BRADY_RATE,
    DEFAULT_TACHY_RATE,
    HIGHEST_FS,
    LOWEST_FS,
    Options,
    check_leads,
    check_range,
    choose_options,
)
from .qrs.candidates import REFRACTORY_S
from .qrs.detector import QUEUE_LENGTH
from .rows import Tables
from .runtime import Doubles, Levels, Rows
from .state import (
    first_interval_state,
    first_state,
)
from .stream import run_samples

LONG_BLOCK = 50_000  # samples: a longer block that lies deep in a gap is skipped


class Monitor(BaseMonitor):
    """Finds beats, AF and other arrhythmias in one to three ECG leads, live, in fixed memory.

    Parameters
    ----------
    fs : float
        Sample rate in Hz, 50 to 4096.
    leads : int, default 1
        How many leads of one heart there are, 1 to 3. The first is the main lead.
    detector : str, optional
        "fused" (the default), or the published rules: "rules", "irregularity" or "kurtosis".
    window : int, optional
        Beats that the statistics span, 5 to 20. By default, as in the papers, 8 for the RR
        intervals and the P wave and 5 for the moments.
    before, after : float, optional
        Seconds before and after R over which a beat's moments are taken; 1 at most in all.
        By default 0.4 and 0.
    min_episode : float, default 30
        Seconds of AF after which an episode is confirmed.
    threshold : float, default 0.5
        The probability at which "fused" flags AF. Lower finds more; higher is wrong less often.
    brady_rate, tachy_rate : float, default 40 and 140
        Beats a minute under which 5 beats are "brady", and over which 17 are "tachy".
    model : path, optional
        A file of refitted network weights, or of bands from `holter fit kurtosis`. Bands bring
        their own `window`, `before` and `after`, and make "kurtosis" the default detector.

    Raises
    ------
    ValueError
        If an option is out of range, or the model cannot be read.

    Notes
    -----
    Beats are found by the method of Pan and Tompkins (1985). docs/detectors.md lists the
    departures from it, and defines each detector and rhythm. A monitor can be pickled at any
    moment, and resumed by the same version of holter.

    Examples
    --------
    >>> import holter
    >>> from sleepecg import get_toy_ecg
    >>> ecg, fs = get_toy_ecg()
    >>> monitor = holter.Monitor(fs)
    >>> events = []
    >>> for start in range(0, len(ecg), fs):  # a second at a time
    ...     events += monitor.push(ecg[start : start + fs])
    >>> events += monitor.flush()
    >>> beats = [event for event in events if isinstance(event, holter.Beat)]
    >>> round(len(beats), -2)
    500
    """

    _loop = run_samples
    _has_signal = True
    _scalar_types = frozenset({float, int, np.float64, np.float32, np.int16, np.int32, np.int64})

    def __init__(
        self,
        fs: float,
        *,
        leads: int = 1,
        detector: str | None = None,
        window: int | None = None,
        before: float | None = None,
        after: float | None = None,
        min_episode: float = 30.0,
        threshold: float = 0.5,
        brady_rate: float = DEFAULT_BRADY_RATE,
        tachy_rate: float = DEFAULT_TACHY_RATE,
        model: str | os.PathLike[str] | None = None,
    ) -> None:
        fs = check_range("the sample rate", fs, LOWEST_FS, HIGHEST_FS, "Hz")
        options = choose_options(
            detector, window, min_episode, threshold, brady_rate, tachy_rate, before, after, model
        )
        super().__init__(fs, options, first_state(fs, check_leads(leads), options))
        if leads > 1:
            self._scalar_types = frozenset()
        self._bind()

    def _duration(self) -> float:
        return int((self._state if self.leads > 1 else self._state.lead.frontend).taken) / self._fs

    def _most_beats(self, values: int) -> int:
        return int(values / self.leads / self._fs / REFRACTORY_S)


class IntervalMonitor(BaseMonitor):
    """A monitor that takes RR intervals in seconds, and so judges by rhythm alone."""

    _loop = run_intervals
    _has_signal = False

    def __init__(
        self,
        *,
        detector: str | None = None,
        window: int | None = None,
        min_episode: float = 30.0,
        threshold: float = 0.5,
        brady_rate: float = DEFAULT_BRADY_RATE,
        tachy_rate: float = DEFAULT_TACHY_RATE,
        model: str | os.PathLike[str] | None = None,
    ) -> None:
        options = choose_options(
            detector, window, min_episode, threshold, brady_rate, tachy_rate, model=model
        )
        if options.detector in ("rules", "kurtosis"):
            raise ValueError(
                f"the {options.detector} detector needs a signal: with beat times only, use fused"
            )
        super().__init__(INTERVAL_FS, options, first_interval_state(options))
        self._bind()

    def _check(self, block: ArrayLike) -> Doubles:
        rr = super()._check(block)
        wrong = rr[(rr < 0) | (rr > 1e9)]
        if len(wrong):
            raise ValueError(f"an RR interval is {wrong[0]:g}: give seconds, or NaN for a gap")
        return rr

    def _duration(self) -> float:
        return float(self._state.time)

    def _most_beats(self, values: int) -> int:
        return values


def options_of(monitor: BaseMonitor) -> Options:
    """The settings in use, with the defaults filled in."""
    return monitor._options


def state_of(monitor: BaseMonitor) -> tuple[Rows, Rows, Levels]:
    """All that the kernels keep: the one record, those of several leads, and the raw samples."""
    return monitor._states, monitor._leads, monitor._raw


def push_rows(monitor: BaseMonitor, block: ArrayLike | None) -> Tables:
    """Like `push` (or `flush`, given None), but the beats come as tables: much faster."""
    if block is None:
        monitor._end()
    values = NOTHING if block is None else monitor._check(block)
    is_one_lead = isinstance(monitor, Monitor) and monitor.leads == 1
    if is_one_lead and len(values) > LONG_BLOCK and math.isnan(values[0]):
        stream = monitor._state
        skipped = skip_gap(stream.lead.frontend, values, stream.rhythm.quality.changed_at)
        values = values[skipped:]
    return Tables.of_rows(*monitor._tabulate(values, closing=block is None))


def with_weights(monitor: BaseMonitor, weights: Rows) -> BaseMonitor:
    """For fitting: a new monitor that runs on weights which are in no file yet."""
    monitor._options = replace(monitor._options, weights=weights)
    monitor._bind()
    return monitor


def measure_features(monitor: BaseMonitor, whole: ArrayLike) -> tuple[Rows, Rows]:
    """For fitting: the beats of a whole stream, and the networks' inputs as `FeatureRow`s."""
    values = monitor._check(whole)
    monitor._end()
    features = np.zeros(monitor._most_beats(len(values)) + QUEUE_LENGTH, NO_FEATURES.dtype)
    return monitor._tabulate(values, True, features)[0].view(np.recarray), features

"""Other beat detectors, each called with its defaults. All return R peaks as sample numbers."""

from collections.abc import Callable
from typing import Any

import holter
from holter.formats.recording import Block


def _holter(signal: Block, fs: float) -> Any:
    return holter.analyze(signal, fs).beats.sample


def _sleepecg(signal: Block, fs: float) -> Any:
    import sleepecg

    return sleepecg.detect_heartbeats(signal, fs)


def _neurokit(signal: Block, fs: float) -> Any:
    import neurokit2

    clean = neurokit2.ecg_clean(signal, sampling_rate=fs)
    return neurokit2.ecg_findpeaks(clean, sampling_rate=fs)["ECG_R_Peaks"]


def _xqrs(signal: Block, fs: float) -> Any:
    from wfdb.processing import xqrs_detect

    return xqrs_detect(signal, fs, verbose=False)


def _openecg(signal: Block, fs: float) -> Any:
    import openecg

    return openecg.detect_qrs(signal, round(fs))


PEERS: dict[str, Callable[[Block, float], Any]] = {
    "holter": _holter,
    "sleepecg": _sleepecg,
    "neurokit2": _neurokit,
    "wfdb xqrs": _xqrs,
    "openecg": _openecg,
}

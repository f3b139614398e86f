"""Measures the signal delay: the time from each R peak to the sample that decides its beat."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

import holter
from bench.measurement import Measurement, Target, distribution
from bench.records import Record, read_records
from bench.workload import Workload
from holter.evaluation import Reference
from holter.evaluation.measures import pair_beats
from holter.formats.recording import Block
from holter.outputs.spans import Floats, inside

ALL_BEATS = "all beats"
# Of the first four, a beat is of the last that applies. VT includes ventricular flutter.
KINDS = ("sinus", "in AF or flutter", "ectopic", "in VT", "paced or unclassed", "false")
SINUS_SYMBOLS = list("NLRB")
ECTOPIC_SYMBOLS = list("AaJSejnVEFr")
START_S = 5.0  # The first beats wait for the detector to learn, so they are also left out once.
DELAY_TARGET = Target(250, 120, "p50")
BEAT = np.dtype([("record", object), ("time", float), ("delay", float), ("kind", object)])


def kinds_of_beats(reference: Reference, times: Floats) -> NDArray[np.str_]:
    """The kind of each found beat, by the reference beat that it matches."""
    sinus, af, ectopic, vt, unclassed, false = KINDS
    true, symbols = reference.times, reference.symbols
    is_sinus = np.isin(symbols, SINUS_SYMBOLS)
    tests = {
        vt: inside(true, reference.ventricular),
        ectopic: np.isin(symbols, ECTOPIC_SYMBOLS),
        af: is_sinus & (inside(true, reference.af) | inside(true, reference.atrial_flutter)),
        sinus: is_sinus,
    }
    kinds = np.append(np.select(list(tests.values()), list(tests), unclassed), false)
    partners = pair_beats(true, times)  # A beat without a partner has -1, and so is false.
    # The waves of ventricular flutter are not annotated as beats.
    return np.where(inside(times, reference.ventricular_flutter), vt, kinds[partners])


def _beats(record: Record, samples: Block) -> NDArray[np.void]:
    found = holter.analyze(samples, record.fs).beats
    beats = np.empty(len(found), BEAT)
    beats["record"], beats["time"] = record.name, found.time
    beats["delay"] = (found.decided - found.sample) / record.fs
    if record.reference:
        beats["kind"] = kinds_of_beats(record.reference, found.time)
    return beats


def _delays(name: str, beats: NDArray[np.void], target: Target | None = None) -> Measurement:
    measurement = distribution(name, beats["delay"], "ms", target)
    if not len(beats):
        return measurement
    worst = beats[beats["delay"].argmax()]
    return replace(measurement, note=f"worst: {worst['record']} at {worst['time']:.1f} s")


def signal_delay(work: Workload) -> Iterator[Measurement]:
    tables: dict[str, list[NDArray[np.void]]] = {}
    for record in read_records(work):
        for leads, samples in (("1 lead", record.first_lead), ("2 leads", record.two_leads)):
            if samples is not None:
                tables.setdefault(leads, []).append(_beats(record, samples))
    for leads, table in tables.items():
        beats = np.concatenate(table)
        yield _delays(f"{ALL_BEATS}, {leads}", beats, DELAY_TARGET)
        later = beats[beats["time"] > START_S]
        yield _delays(f"after {START_S:g} s, {leads}", later)
        for kind in KINDS:
            if len(chosen := later[later["kind"] == kind]):
                yield _delays(f"  {kind}, {leads}", chosen)

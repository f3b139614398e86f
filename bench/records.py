"""The records over which speed and delay are measured. One record alone can flatter either."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

import holter
from bench.workload import MAX_TIMED_S, Workload
from holter.evaluation import EvaluationError, Reference, find_records, read_reference
from holter.formats import InputError
from holter.formats.recording import Block


class Record(NamedTuple):
    name: str
    fs: float
    first_lead: Block
    two_leads: Block | None = None
    reference: Reference | None = None


def read_records(work: Workload) -> Iterator[Record]:
    """Each record of the folder that has a signal. Without a folder, the one signal under test."""
    if not work.data:
        yield _read(work.record) if work.record else Record("synthetic", work.fs, work.signal)
        return
    count = 0
    for path in list(find_records(work.data))[: work.sizes.most_records]:
        try:
            record = _read(f"{path}.hea")
        except InputError:
            continue
        count += 1
        yield record
    if not count:
        raise InputError(f"no record in {work.data} has a signal; name a folder such as mitdb")


def _read(path: str) -> Record:
    recording = holter.read(path, lead=0)
    if len(recording.leads) > 1:
        with suppress(InputError):
            recording = holter.read(path, lead=[0, 1])
    samples = np.concatenate(list(recording.lead_blocks(0, MAX_TIMED_S)))
    reference = None
    with suppress(EvaluationError):
        reference = read_reference(Path(path))
    two_leads = samples if samples.shape[1] == 2 else None
    return Record(recording.name, recording.fs, samples[:, 0].copy(), two_leads, reference)

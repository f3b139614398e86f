import numpy as np

from firmware_sim import Heart, Segment
from holter.evaluation.measures import match_beats


def synthetic(*segments, fs=250, **options):
    """A signal and its true beat times."""
    heart = Heart(segments or (Segment(60),), fs, **options)
    return np.concatenate(list(heart.blocks(10_000))), np.array([b.time for b in heart.beats()])


def errors(true, found, start=0.0, end=np.inf):
    """The missed and the false beats between two times."""
    true_matched, found_matched = match_beats(np.asarray(true), np.asarray(found))
    wrong = np.concatenate([true[~true_matched], found[~found_matched]])
    return sorted(wrong[(wrong >= start) & (wrong <= end)].tolist())


def run(monitor, blocks):
    return [event for block in blocks for event in monitor.push(block)] + monitor.flush()


def spans(result, kind):
    return [(span.start, span.end) for span in result.rhythms if span.kind == kind]


def kinds(result):
    return {span.kind for span in result.rhythms}

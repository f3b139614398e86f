"""The beats are drawn here, so the true shape of each is known."""

from dataclasses import replace

import numpy as np
import pytest

from holter.engine import Gap, Result
from holter.formats import Recording
from holter.review import shapes
from holter.review.shapes import cluster_shapes
from holter.review.waveforms import cut_waveforms

# The width in seconds, and the height in each of two leads
DRAWN = {"n": (0.012, 1.0, 0.5), "w": (0.04, 1.2, -1.0), "x": (0.012, 1.0, -0.5)}
MIXED = "nnnwnnnnxnnnnnwn" * 10


def recording_of(signal, fs, block=1000):
    def read(first, stop):
        return (signal[at : at + block] for at in range(0, len(signal), block))

    others = ("V1", "V5")[: signal.shape[1] - 1]
    return Recording("drawn", fs, "II", "mV", len(signal), read, other_leads=others)


def result_of(times, labels):
    labels = np.array(list(labels), "U1")
    columns = [times, np.diff(times, prepend=np.nan), labels != "Q"]
    return Result(np.rec.fromarrays(columns, names="time,rr,readable"), (), (), None, labels)


def draw(kinds, fs=250):
    """Return two noisy leads with a wandering baseline, and the times of their beats."""
    times = 0.5 + 0.8 * np.arange(len(kinds))
    seconds = np.arange(round((0.8 * len(kinds) + 0.5) * fs)) / fs
    signal = np.random.default_rng(0).normal(0, 0.02, (len(seconds), 2))
    signal += 0.5 * np.sin(seconds)[:, None]
    for time, kind in zip(times, kinds, strict=True):
        width, *heights = DRAWN[kind]
        near = slice(round((time - 0.3) * fs), round((time + 0.3) * fs))
        signal[near] += np.exp(-0.5 * ((seconds[near, None] - time) / width) ** 2) * heights
    return signal, times


def clusters_of(signal, times, labels=None, fs=250):
    result = result_of(times, labels or "N" * len(times))
    found = cluster_shapes(recording_of(signal, fs), result)
    assert (found.cluster.dtype, found.distance.dtype) == (np.int16, np.float32)
    assert len(found.cluster) == len(times) and np.isfinite(found.distance).all()
    sizes = np.bincount(found.cluster)
    assert sizes.all() and (np.diff(sizes) <= 0).all() and len(sizes) <= 20
    return found.cluster.tolist()


def by_kind(kinds):
    return ["nwx".index(kind) for kind in kinds]


def is_pure(cluster, kinds):
    return len(set(zip(cluster, kinds, strict=True))) == len(set(cluster))


@pytest.mark.parametrize("fs", [50, 128, 360, 4096])
def test_each_shape_is_one_cluster_even_if_only_the_second_lead_differs(fs):
    assert clusters_of(*draw(MIXED, fs), fs=fs) == by_kind(MIXED)


def test_beats_marked_a_little_off_their_peak_stay_together():
    signal, times = draw("n" * 100)
    assert set(clusters_of(signal, times + np.resize([0, 0.012, 0, -0.012], 100))) == {0}


@pytest.mark.parametrize(("gain", "offset"), [(1e-9, 0), ([-2000, 0.01], [1e6, -3])])
def test_gain_and_offset_change_nothing(gain, offset):
    signal, times = draw(MIXED)
    assert clusters_of(signal * gain + offset, times) == by_kind(MIXED)


def test_labels_never_share_a_cluster():
    labels = "NNSNVNQ" * 20
    assert is_pure(clusters_of(*draw("n" * 140), labels), labels)


def test_noise_gives_no_more_than_20_clusters():
    signal, times = draw("n" * 400)
    noise = np.random.default_rng(1).standard_cauchy(signal.shape)
    assert max(clusters_of(noise, times, "NSVQ" * 100)) == 19


def test_a_sample_keeps_a_rare_shape(monkeypatch):
    monkeypatch.setattr(shapes, "SAMPLE_OF_LABEL", 50)
    monkeypatch.setattr(shapes, "POINTS_AT_A_TIME", 300)
    kinds = "n" * 777 + "w" + "n" * 1222
    assert clusters_of(*draw(kinds)) == by_kind(kinds)


@pytest.mark.parametrize("value", [0.1, np.nan, np.inf, 1e300])
def test_a_dead_lead_leaves_the_other_to_decide(value):
    kinds = "nnnw" * 20
    signal, times = draw(kinds)
    signal[:, 0] = value
    assert clusters_of(signal, times) == by_kind(kinds)
    signal[:, 1] = value
    assert set(clusters_of(signal, times)) == {0}


def test_a_lead_is_not_used_while_it_is_lost():
    signal, times = draw("n" * 300)
    signal[25_000:45_000, 1] = np.random.default_rng(1).normal(0, 3, 20_000)
    result = replace(result_of(times, "N" * 300), lead_gaps=((), (Gap(99, 181, "noise"),)))
    assert not cluster_shapes(recording_of(signal, 250), result).cluster.any()


@pytest.mark.parametrize("labels", ["", "N", "Q", "V", "NNVNQ", "QQQQQ"])
def test_a_few_beats_at_the_very_edges(labels):
    signal, _ = draw("nnwnn")
    times = np.linspace(0, len(signal) / 250, len(labels))
    assert is_pure(clusters_of(signal, times, labels), labels)


def test_the_odd_beat_of_a_cluster_is_the_most_distant():
    signal, times = draw("n" * 60)
    signal[round(times[41] * 250) + 10 :][:10] += 0.08
    found = cluster_shapes(recording_of(signal, 250), result_of(times, "N" * 60))
    assert found.cluster[41] == 0 and found.distance.argmax() == 41


def test_intervals_are_grouped_by_label_and_timing():
    rr = np.array(([0.8] * 10 + [0.5, 0.8] + [0.8] * 10 + [0.5, 1.3]) * 5)
    result = result_of(np.cumsum(rr), np.where(rr == 0.5, "S", "N"))
    cluster = cluster_shapes(Recording.of_intervals("rr", lambda: iter([rr])), result).cluster
    assert len(set(cluster[10::24])) == len(set(cluster[22::24])) == 1
    assert cluster[5] == 0 and len({0, cluster[10], cluster[22]}) == 3


@pytest.mark.parametrize("block", [1, 7, 100_000])
@pytest.mark.parametrize("fs", [50, 360, 1000])
def test_waveforms_are_cut_at_their_times_from_blocks_of_any_size(fs, block):
    clock = np.arange(5 * fs)[:, None] / fs * [1, -2]
    times, offsets = np.arange(0.3, 4.6, 0.0917), np.array([-0.2, 0, 0.013, 0.3])
    cut = np.concatenate(list(cut_waveforms(recording_of(clock, fs, block), times, offsets)))
    assert cut[:, 0] == pytest.approx(times[:, None] + offsets)
    assert cut[:, 1] == pytest.approx(-2 * (times[:, None] + offsets))

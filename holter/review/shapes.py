"""Groups the beats of a recording by their shape."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from holter.engine import Result
from holter.formats import Recording

from .waveforms import STEP_S, cut_waveforms

CLUSTERS_OF_LABEL = {"N": 8, "S": 3, "V": 8, "Q": 1}


@dataclass(frozen=True, eq=False)
class Shapes:
    """For each beat, its cluster (0 is the largest), and how untypical it is of that cluster."""

    cluster: NDArray[np.int16]
    distance: NDArray[np.float32]


def cluster_shapes(recording: Recording, result: Result) -> Shapes:
    times = result.beats.time
    cluster, distance = np.zeros(len(times), np.int16), np.zeros(len(times), np.float32)
    if not len(times):
        return Shapes(cluster, distance)
    if recording.intervals:
        points = np.nan_to_num(result.beats.rr)[:, None]
    else:
        batches = cut_waveforms(recording, times, np.arange(-0.1, 0.25, STEP_S))
        points = np.concatenate([np.nan_to_num(w - w.mean(2, keepdims=True)) for w in batches])
        points = points.reshape(len(times), -1) / (points.std() or 1)
    for number, (label, most) in enumerate(CLUSTERS_OF_LABEL.items()):
        rows = np.flatnonzero(result.labels == label)
        if len(rows):
            own = points[rows]
            centres = own[:: -(-len(own) // most)]
            for _ in range(8):
                nearest = ((centres**2).sum(1) - 2 * own @ centres.T).argmin(1)
                used, nearest = np.unique(nearest, return_inverse=True)
                centres = np.array([own[nearest == each].mean(0) for each in range(len(used))])
            cluster[rows] = 10 * number + nearest
            distance[rows] = (own - centres[nearest]).std(1)
    rank = np.argsort(np.argsort(-np.bincount(cluster), kind="stable"))
    return Shapes(rank.astype(np.int16)[cluster], distance)

"""The classifiers against scikit-learn, their features against SciPy, and their files."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.decomposition import PCA
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from firmware_sim import Heart, Segment
from holter.evaluation import find_records, read_reference
from holter.formats import InputError, Recording
from holter.outputs.spans import inside
from holter.papers import moments, moments_fit, wavelet, wavelet_fit
from holter.papers.classifier import CLASSIFIER_KINDS, fit_classifier
from holter.papers.model_file import (
    CLASS_NAMES,
    MOMENTS_FORMAT,
    ClassifierModel,
    parse_model,
    read_model,
    write_model,
)


def clusters(classes, count, seed):
    """Overlapping clusters, one for each class, in three features of very different scales."""
    labels = np.arange(count) % classes
    noise = np.random.default_rng(seed).normal(size=(count, 3))
    return (noise + 1.5 * np.eye(3)[labels]) * [0.01, 1, 20], labels


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize(
    ("kind", "pca"), [*((kind, False) for kind in CLASSIFIER_KINDS), ("knn", True), ("svm", True)]
)
def test_a_saved_model_agrees_with_scikit_learn(tmp_path, kind, pca, classes):
    estimator = {
        "knn": KNeighborsClassifier(10),
        "svm": SVC(),
        "mlp": MLPClassifier((100, 100), learning_rate_init=3e-3, max_iter=50, random_state=0),
    }[kind]
    known, unseen = clusters(classes, 150, 1), clusters(classes, 600, 2)[0]
    fitted = fit_classifier(kind, CLASS_NAMES[:classes], *known, pca=pca)
    write_model(ClassifierModel(MOMENTS_FORMAT, {}, fitted), tmp_path / "m.json")
    pipeline = make_pipeline(StandardScaler(), PCA() if pca else None, estimator).fit(*known)
    found = read_model(tmp_path / "m.json").classifier.predict(unseen)
    assert found.tolist() == pipeline.predict(unseen).tolist()
    assert len(set(found)) == classes


def test_pca_leaves_the_features_uncorrelated():
    features, labels = clusters(3, 150, 1)
    arrays = fit_classifier("knn", CLASS_NAMES, features, labels, pca=True).arrays
    expected = PCA().fit(StandardScaler().fit_transform(features)).explained_variance_
    assert np.cov(arrays["points"].T) == pytest.approx(np.diag(expected), abs=1e-9)


ARRAYS = {"centre": [0.5], "transform": [[1]], "points": [[-1], [1]], "weights": [[1], [-1]]}
STORED = {
    **{"format": "holter-wavelet", "version": 1, "wavelet": "db1", "band": "D1", "hours": 12},
    **{"classifier": "svm", "classes": ["sinus", "af"], "arrays": ARRAYS | {"bias": [0]}},
}
JSON = st.recursive(
    st.none() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=4,
)


def parse(stored):
    return parse_model(json.dumps(stored).encode(), "m.json")


def test_a_minimal_model_file_classifies():
    assert parse(STORED).classifier.predict(np.array([[0.4], [0.6]])).tolist() == [0, 1]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "unknown version"),
        ({"format": "holter-kurtosis"}, "analyze --model"),
        ({"format": "holter-moments"}, "array centre"),
        ({"classes": ["af", "af"]}, "classes"),
        ({"hours": 0}, "hours"),
        ({"arrays": ARRAYS | {"bias": [0, 0]}}, "array bias"),
        ({"arrays": ARRAYS | {"bias": [float("nan")]}}, "array bias"),
    ],
)
def test_a_damaged_model_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        parse(STORED | change)


@given(st.sampled_from([*STORED, *STORED["arrays"]]), JSON)
def test_any_field_is_refused_or_usable(name, value):
    changed = {name: value} if name in STORED else {"arrays": STORED["arrays"] | {name: value}}
    try:
        model = parse(STORED | changed)
    except InputError as error:
        assert str(error).startswith("m.json")
    else:
        assert model.classifier.predict(np.array([[0.1]]))[0] in (0, 1)


@given(st.binary(max_size=20))
def test_other_bytes_are_refused(text):
    with pytest.raises(InputError):
        parse_model(text, "m.json")


def test_beat_features_are_those_of_the_beat_divided_by_its_entropy():
    signal = np.concatenate(list(Heart([Segment(90)], 250).blocks()))
    blocks = np.array_split(signal * 1000, 70)
    recording = Recording("r", 250, "II", "uV", None, lambda *_: iter(blocks))
    times, features = moments.beat_features(recording)
    assert times[0] < 5 and times[-1] > 87 and np.diff(times).max() < 1.5
    for peak, found in zip(np.round(times * 250).astype(int), features, strict=True):
        beat = signal[peak - 100 : peak + 151]
        beat = (beat - beat.mean()) / stats.entropy(np.histogram(beat, 16)[0], base=2)
        expected = [beat.var(), stats.skew(beat), stats.kurtosis(beat, fisher=False)]
        assert found == pytest.approx(expected, rel=1e-4)


def test_splits_keep_each_patient_on_one_side():
    patients = np.repeat(np.arange(30), 4)
    labels = patients // 10
    held = moments_fit.holdout(labels, patients, 1)
    assert np.bincount(labels[held]).tolist() == [12, 12, 12]
    folds = moments_fit.folds(labels, patients, 1)
    assert len(folds) == 7 and (np.sum(folds, axis=0) == 1).all()
    for marked in (held, *folds):
        assert not set(patients[marked]) & set(patients[~marked])


def test_beats_are_sampled_evenly_from_long_and_short_records():
    patients = np.repeat([0, 1, 2], [5000, 100, 2000])
    assert np.bincount(patients[moments_fit.sample_evenly(patients, 1)]).tolist() == [700, 100, 700]


def test_haar_energy_matches_worked_values():
    # An alternation is all D1, with energy 1 a sample; a constant 2 is all A4, with 4.
    shares = wavelet.energy_shares(np.tile([3.0, 1.0], 32), "db1")
    assert shares == pytest.approx([0.2, 0, 0, 0, 0.8])


def test_the_series_drops_pauses_and_is_evenly_sampled():
    rr = np.tile([0.5, 2.5, np.nan, 1.0], 400)
    kept = rr[wavelet.first_hours(rr, 0.1)]
    assert kept.tolist() == [0.5, 1.0] * 240
    series = wavelet.resample_rr(kept)
    assert len(series) == (360 - 0.5) * 4 and series.mean() == pytest.approx(0)
    assert series[4] - series[0] == pytest.approx(0.5)


def test_db1_d1_tells_real_persistent_af_from_sinus_as_the_paper_claims(data):
    af = [r for r in find_records(data / "fit/ltafdb") if r.name != "30"]  # 30 lasts 9 h
    sinus = [*find_records(data / "fit/nsrdb"), *list(find_records(data / "fit/nsr2db"))[:13]]
    shares, labels = [], []
    for record in sinus + af:
        reference = read_reference(record)
        rr = np.diff(reference.times)
        chosen = wavelet.first_hours(rr, 12)
        if record in sinus or inside(reference.times[chosen], reference.af).mean() >= 0.95:
            shares.append(wavelet.energy_shares(wavelet.resample_rr(rr[chosen]), "db1")[:1])
            labels.append(int(record in af))
    assert np.bincount(labels).tolist() == [19, 22]
    assert np.mean(wavelet_fit.leave_one_out(np.array(shares), np.array(labels)) == labels) > 0.97

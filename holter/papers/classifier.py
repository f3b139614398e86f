"""Three classifiers: k nearest neighbours (KNN), an RBF support vector machine (SVM) and an MLP.

scikit-learn fits them. They are then kept as plain arrays and run with NumPy, so that a model file
needs no pickle.
"""

import warnings
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from holter.outputs.spans import Floats

Indices = NDArray[np.intp]

KNN_NEIGHBOURS = 10
MLP_UNITS = 100  # in each of the two hidden layers
MLP_EPOCHS = 50  # at most
MLP_LEARNING_RATE = 3e-3
# The shape of each array of a classifier. Within one model, a name always stands for the same size.
SCALING_SHAPES = {"centre": ("features",), "transform": ("features", "features")}
CLASSIFIER_SHAPES: dict[str, dict[str, tuple[str, ...]]] = {
    "knn": {"points": ("points", "features"), "votes": ("points", "classes")},
    "svm": {"points": ("points", "features"), "weights": ("points", "pairs"), "bias": ("pairs",)},
    "mlp": {
        "weights1": ("features", "units"),
        "bias1": ("units",),
        "weights2": ("units", "units"),
        "bias2": ("units",),
        "weights3": ("units", "classes"),
        "bias3": ("classes",),
    },
}
CLASSIFIER_KINDS = tuple(CLASSIFIER_SHAPES)
_ROWS_AT_ONCE = 256  # This limits the memory that the table of distances takes.


@dataclass(frozen=True, eq=False)
class Classifier:
    kind: str
    classes: tuple[str, ...]
    arrays: dict[str, Floats]

    def predict(self, features: Floats) -> Indices:
        """Return an index into `classes` for each row of `features`."""
        scaled = (features - self.arrays["centre"]) @ self.arrays["transform"]
        pieces = np.split(scaled, range(_ROWS_AT_ONCE, len(scaled), _ROWS_AT_ONCE))
        return np.concatenate([self._votes(piece).argmax(axis=1) for piece in pieces])

    def _votes(self, rows: Floats) -> Floats:
        """Return a score for each row and class. The class with the highest score wins."""
        arrays = self.arrays
        if self.kind == "mlp":
            for layer in "12":
                rows = np.maximum(rows @ arrays[f"weights{layer}"] + arrays[f"bias{layer}"], 0)
            return rows @ arrays["weights3"] + arrays["bias3"]
        distances = _squared_distances(rows, arrays["points"])
        if self.kind == "knn":
            count = min(KNN_NEIGHBOURS, distances.shape[1])
            nearest = np.argpartition(distances, count - 1, axis=1)[:, :count]
            return arrays["votes"][nearest].sum(axis=1)
        # There is one SVM for each pair of classes, and each gives one vote.
        margins = np.exp(-distances / rows.shape[1]) @ arrays["weights"] + arrays["bias"]
        votes = np.zeros((len(rows), len(self.classes)))
        for margin, (first, second) in zip(margins.T, _pairs(len(self.classes)), strict=True):
            votes[:, first] += margin > 0
            votes[:, second] += margin <= 0
        return votes


def _squared_distances(rows: Floats, points: Floats) -> Floats:
    distances = np.zeros((len(rows), len(points)))
    for row_values, point_values in zip(rows.T, points.T, strict=True):
        distances += (row_values[:, None] - point_values) ** 2
    return distances


def _pairs(classes: int) -> list[tuple[int, int]]:
    return list(combinations(range(classes), 2))


def _fit_knn(rows: Floats, labels: Indices, seed: int) -> dict[str, Floats]:
    return {"points": rows, "votes": np.eye(labels.max() + 1)[labels]}


def _fit_svm(rows: Floats, labels: Indices, seed: int) -> dict[str, Floats]:
    from sklearn.svm import SVC

    svm = SVC(gamma=1 / rows.shape[1]).fit(rows, labels)
    point_class = labels[svm.support_]
    pairs = _pairs(len(svm.classes_))
    # scikit-learn packs the coefficients of all pairs together. This gives each pair a column.
    weights = np.column_stack(
        [
            svm.dual_coef_[j - 1] * (point_class == i) + svm.dual_coef_[i] * (point_class == j)
            for i, j in pairs
        ]
    )
    sign = -1 if len(pairs) == 1 else 1  # With only two classes, scikit-learn reverses the margin.
    return {
        "points": svm.support_vectors_,
        "weights": sign * weights,
        "bias": sign * svm.intercept_,
    }


def _fit_mlp(rows: Floats, labels: Indices, seed: int) -> dict[str, Floats]:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier

    mlp = MLPClassifier(
        (MLP_UNITS, MLP_UNITS),
        learning_rate_init=MLP_LEARNING_RATE,
        max_iter=MLP_EPOCHS,
        random_state=seed,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        # scikit-learn turns Ctrl-C into a warning, and would return a half-fitted network.
        warnings.filterwarnings("error", "Training interrupted")
        try:
            mlp.fit(rows, labels)
        except UserWarning as interruption:
            raise KeyboardInterrupt from interruption
    arrays: dict[str, Any] = {}
    for layer, (weights, bias) in enumerate(zip(mlp.coefs_, mlp.intercepts_, strict=True), 1):
        if len(bias) == 1:  # Two classes have one logit. Give the first class a logit of 0.
            weights, bias = np.pad(weights, ((0, 0), (1, 0))), np.pad(bias, (1, 0))
        arrays |= {f"weights{layer}": weights, f"bias{layer}": bias}
    return arrays


def fit_classifier(
    kind: str,
    classes: tuple[str, ...],
    features: Floats,
    labels: Indices,
    *,
    pca: bool = False,
    seed: int = 0,
) -> Classifier:
    """Standardise the features, rotate them if `pca`, and fit. `labels` must have every class."""
    centre, spread = features.mean(axis=0), features.std(axis=0)
    transform = np.diag(1 / np.where(spread > 0, spread, 1))
    if pca:
        scaled = (features - centre) @ transform
        transform = transform @ np.linalg.eigh(scaled.T @ scaled)[1][:, ::-1]
    fit = {"knn": _fit_knn, "svm": _fit_svm, "mlp": _fit_mlp}[kind]
    arrays = fit((features - centre) @ transform, labels, seed)
    return Classifier(kind, classes, {"centre": centre, "transform": transform, **arrays})

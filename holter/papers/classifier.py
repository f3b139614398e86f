"""KNN, SVM and MLP: fitted by scikit-learn, kept as plain arrays, and run in NumPy."""

import warnings
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from holter.outputs.spans import Floats

Labels = NDArray[np.intp]

NEIGHBOURS, UNITS, EPOCHS = 10, 100, 50
# Each array's shape. A name stands for one size throughout a model.
SCALING = {"centre": ("features",), "transform": ("features", "features")}
SHAPES: dict[str, dict[str, tuple[str, ...]]] = {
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
KINDS = tuple(SHAPES)
_ROWS_AT_ONCE = 256  # bounds the table of distances


@dataclass(frozen=True, eq=False)
class Classifier:
    kind: str
    classes: tuple[str, ...]
    arrays: dict[str, Floats]

    def predict(self, features: Floats) -> Labels:
        """The index in `classes` for each row."""
        scaled = (features - self.arrays["centre"]) @ self.arrays["transform"]
        pieces = np.split(scaled, range(_ROWS_AT_ONCE, len(scaled), _ROWS_AT_ONCE))
        return np.concatenate([self._votes(piece).argmax(axis=1) for piece in pieces])

    def _votes(self, rows: Floats) -> Floats:
        arrays = self.arrays
        if self.kind == "mlp":
            for layer in "12":
                rows = np.maximum(rows @ arrays[f"weights{layer}"] + arrays[f"bias{layer}"], 0)
            return rows @ arrays["weights3"] + arrays["bias3"]
        squares = sum(
            (a[:, None] - b) ** 2 for a, b in zip(rows.T, arrays["points"].T, strict=True)
        )
        distances = np.asarray(squares)
        if self.kind == "knn":
            count = min(NEIGHBOURS, distances.shape[1])
            nearest = np.argpartition(distances, count - 1, axis=1)[:, :count]
            return arrays["votes"][nearest].sum(axis=1)
        margins = np.exp(-distances / rows.shape[1]) @ arrays["weights"] + arrays["bias"]
        votes = np.zeros((len(rows), len(self.classes)))
        for margin, (first, second) in zip(margins.T, _pairs(len(self.classes)), strict=True):
            votes[:, first] += margin > 0
            votes[:, second] += margin <= 0
        return votes


def _pairs(classes: int) -> list[tuple[int, int]]:
    return list(combinations(range(classes), 2))


def _fit_knn(rows: Floats, labels: Labels, seed: int) -> dict[str, Floats]:
    return {"points": rows, "votes": np.eye(labels.max() + 1)[labels]}


def _fit_svm(rows: Floats, labels: Labels, seed: int) -> dict[str, Floats]:
    from sklearn.svm import SVC

    svm = SVC(gamma=1 / rows.shape[1]).fit(rows, labels)
    owner, pairs = labels[svm.support_], _pairs(len(svm.classes_))
    weights = np.column_stack(
        [svm.dual_coef_[j - 1] * (owner == i) + svm.dual_coef_[i] * (owner == j) for i, j in pairs]
    )
    sign = -1 if len(pairs) == 1 else 1  # scikit-learn reverses the margin of two classes
    return {
        "points": svm.support_vectors_,
        "weights": sign * weights,
        "bias": sign * svm.intercept_,
    }


def _fit_mlp(rows: Floats, labels: Labels, seed: int) -> dict[str, Floats]:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPClassifier

    mlp = MLPClassifier((UNITS, UNITS), learning_rate_init=3e-3, max_iter=EPOCHS, random_state=seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        # scikit-learn turns Ctrl-C into a warning, and would hand back a half-fitted network.
        warnings.filterwarnings("error", "Training interrupted")
        try:
            mlp.fit(rows, labels)
        except UserWarning as interruption:
            raise KeyboardInterrupt from interruption
    arrays: dict[str, Any] = {}
    for layer, (weights, bias) in enumerate(zip(mlp.coefs_, mlp.intercepts_, strict=True), 1):
        if len(bias) == 1:  # two classes share one logit: the first class's is 0
            weights, bias = np.pad(weights, ((0, 0), (1, 0))), np.pad(bias, (1, 0))
        arrays |= {f"weights{layer}": weights, f"bias{layer}": bias}
    return arrays


def fit_classifier(
    kind: str,
    classes: tuple[str, ...],
    features: Floats,
    labels: Labels,
    *,
    pca: bool = False,
    seed: int = 0,
) -> Classifier:
    """Standardise, rotate if `pca`, and fit. Every class must occur in `labels`."""
    centre, spread = features.mean(axis=0), features.std(axis=0)
    transform = np.diag(1 / np.where(spread > 0, spread, 1))
    if pca:
        scaled = (features - centre) @ transform
        transform = transform @ np.linalg.eigh(scaled.T @ scaled)[1][:, ::-1]
    fit = {"knn": _fit_knn, "svm": _fit_svm, "mlp": _fit_mlp}[kind]
    arrays = fit((features - centre) @ transform, labels, seed)
    return Classifier(kind, classes, {"centre": centre, "transform": transform, **arrays})

"""Counts that add up over records, so that a total is never a mean of percentages."""

import math
from dataclasses import dataclass, fields
from statistics import median
from typing import Self

DAY_S = 86_400.0
# The class sizes of the whole CinC 2017 training set. The scores of a subset are weighted to them.
STRIP_CLASS_SIZES = {"N": 5076, "A": 758, "O": 2415, "~": 279}
# The rows and columns of the confusion matrix of labels. "-" is a false beat, or a missed one.
TRUE_CLASSES = "NSVFQ-"
FOUND_CLASSES = "NSVQ-"


def ratio(part: float, whole: float) -> float:
    return part / whole if whole > 0 else math.nan


@dataclass(frozen=True)
class Addable:
    """A dataclass that adds field by field: numbers are summed, and tuples are joined."""

    def __add__(self, other: Self) -> Self:
        names = (field.name for field in fields(self))
        return type(self)(*(getattr(self, name) + getattr(other, name) for name in names))


@dataclass(frozen=True)
class Share(Addable):
    """How many of some records, beats or minutes had an outcome."""

    count: int = 0
    total: int = 0

    @classmethod
    def of_one(cls, happened: bool) -> Self:
        return cls(int(happened), 1)

    @property
    def share(self) -> float:
        return ratio(self.count, self.total)


@dataclass(frozen=True)
class Confusion(Addable):
    """True and false positives and negatives. Ratios run from 0 to 1; NaN if undefined."""

    tp: float = 0
    fp: float = 0
    fn: float = 0
    tn: float = 0

    @property
    def se(self) -> float:
        return ratio(self.tp, self.tp + self.fn)

    @property
    def ppv(self) -> float:
        return ratio(self.tp, self.tp + self.fp)

    @property
    def sp(self) -> float:
        return ratio(self.tn, self.tn + self.fp)

    @property
    def f1(self) -> float:
        return ratio(2 * self.tp, 2 * self.tp + self.fp + self.fn)


@dataclass(frozen=True)
class RunCounts(Addable):
    """How many true runs or spans were reported, and how many reported ones were true."""

    true: int = 0
    true_hit: int = 0  # true ones that were reported
    reported: int = 0
    reported_hit: int = 0  # reported ones that were true

    @property
    def se(self) -> float:
        return ratio(self.true_hit, self.true)

    @property
    def ppv(self) -> float:
        return ratio(self.reported_hit, self.reported)


@dataclass(frozen=True)
class EpisodeCounts(RunCounts):
    """How true and reported AF episodes overlap, in numbers and in seconds."""

    false: int = 0  # reported episodes of 30 s or more that overlap no true AF
    true_time: float = 0.0
    reported_time: float = 0.0
    shared_time: float = 0.0
    non_af_time: float = 0.0

    @property
    def duration_se(self) -> float:
        return ratio(self.shared_time, self.true_time)

    @property
    def duration_ppv(self) -> float:
        return ratio(self.shared_time, self.reported_time)

    @property
    def false_per_day(self) -> float:
        return ratio(self.false * DAY_S, self.non_af_time)


@dataclass(frozen=True)
class SpanCounts(RunCounts):
    """Counts the seconds of a rhythm, and how soon each long stretch of it was reported."""

    delays: tuple[float, ...] = ()  # seconds; infinite for a stretch that was missed
    seconds: int = 0  # all that were scored, in any rhythm

    @property
    def found(self) -> int:
        return sum(map(math.isfinite, self.delays))

    @property
    def delay(self) -> float:
        return median(self.delays) if self.delays else math.nan


@dataclass(frozen=True)
class AlarmCounts(Addable):
    """The (kind, true, raised) of every bedside alarm."""

    calls: tuple[tuple[str, bool, bool], ...] = ()

    def confusion(self, kind: str | None = None) -> Confusion:
        """Count the alarms of one kind, or of all kinds."""
        outcomes = [(true, raised) for each, true, raised in self.calls if kind in (None, each)]
        return Confusion(
            tp=outcomes.count((True, True)),
            fp=outcomes.count((False, True)),
            fn=outcomes.count((True, False)),
            tn=outcomes.count((False, False)),
        )


@dataclass(frozen=True)
class StripCounts(Addable):
    """The (reference class, called AF) pair of every short strip."""

    calls: tuple[tuple[str, bool], ...] = ()

    @property
    def weighted(self) -> Confusion:
        """Class A against the rest, each class scaled to its size in the full set."""
        confusion = Confusion()
        for label, size in STRIP_CLASS_SIZES.items():
            calls = [called for truth, called in self.calls if truth == label]
            if not calls:
                continue
            called_af = size * (sum(calls) / len(calls))
            if label == "A":
                confusion += Confusion(tp=called_af, fn=size - called_af)
            else:
                confusion += Confusion(fp=called_af, tn=size - called_af)
        return confusion

    @property
    def f1(self) -> float:
        return self.weighted.f1


@dataclass(frozen=True)
class LabelCounts:
    """The confusion matrix of beat labels, and the counts of ventricular couplets and runs."""

    cells: tuple[int, ...] = (0,) * (len(TRUE_CLASSES) * len(FOUND_CLASSES))  # row after row
    couplets: RunCounts = RunCounts()
    runs: RunCounts = RunCounts()

    def __add__(self, other: "LabelCounts") -> "LabelCounts":
        cells = tuple(map(sum, zip(self.cells, other.cells, strict=True)))
        return LabelCounts(cells, self.couplets + other.couplets, self.runs + other.runs)

    @property
    def matrix(self) -> dict[str, dict[str, int]]:
        """Counts by true class, and then by the label given."""
        cells = iter(self.cells)
        return {row: {column: next(cells) for column in FOUND_CLASSES} for row in TRUE_CLASSES}

    def _one_against_rest(self, label: str, ignored: str) -> Confusion:
        """Count one label. Giving it to a beat of a class in `ignored` is not an error."""
        matrix = self.matrix
        right = matrix[label][label]
        wrong = sum(matrix[row][label] for row in TRUE_CLASSES if row not in label + ignored)
        return Confusion(tp=right, fp=wrong, fn=sum(matrix[label].values()) - right)

    @property
    def v(self) -> Confusion:
        return self._one_against_rest("V", ignored="FQ")

    @property
    def s(self) -> Confusion:
        return self._one_against_rest("S", ignored="Q")

    @property
    def ectopic_share(self) -> float:
        """The share of the reported beats that were labelled S or V."""
        rows = self.matrix.values()
        ectopic = sum(row["S"] + row["V"] for row in rows)
        return ratio(ectopic, ectopic + sum(row["N"] + row["Q"] for row in rows))


@dataclass(frozen=True)
class Score(Addable):
    """Every measure for one record or for many. What does not apply stays empty."""

    beats: Confusion = Confusion()
    af: Confusion = Confusion()
    onset_delays: tuple[float, ...] = ()
    episodes: EpisodeCounts = EpisodeCounts()
    strips: StripCounts = StripCounts()
    verdicts: Confusion = Confusion()
    labels: LabelCounts = LabelCounts()
    episodes_ec57: EpisodeCounts = EpisodeCounts()
    ventricular: SpanCounts = SpanCounts()
    asystole: SpanCounts = SpanCounts()
    rhythms_reported: tuple[str, ...] = ()  # the kind of every span
    alarms: AlarmCounts = AlarmCounts()
    false_svt: Share = Share()  # of the lists of normal beats, those with SVT
    false_early: Share = Share()  # of the beats in those lists, those called early
    false_alarms: Share = Share()  # of the strips labelled normal, those with an alarm
    refused: Share = Share()  # of the signals that are no ECG, those refused
    cold_arrests: Share = Share()  # of the single minutes with VT or VF, those where it was found
    rate_blamed: Share = Share()  # of all single minutes, those blamed on the sample rate

    @property
    def onset_delay(self) -> float:
        """Median beats from AF onset to the flag; infinite if half the episodes are missed."""
        return median(self.onset_delays) if self.onset_delays else math.nan

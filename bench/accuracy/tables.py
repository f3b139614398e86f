"""The tables of docs/accuracy.md. Each function yields a heading, and then the rows."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import holter
from bench.accuracy.scores import Scores
from holter.evaluation import Confusion, Score, read_reference
from holter.evaluation.counts import RunCounts, Share
from holter.evaluation.labels import PACED_SYMBOLS
from holter.evaluation.measures import pair_beats
from holter.pipeline.reading import read_recording

Rows = Iterator[list[str]]

ARREST_DATABASES = ("vfdb", "cudb")
PACED_RECORDS = ("102", "104", "107", "217")  # of mitdb
ARREST_RECORDS = ("207", "232")  # of mitdb: the first has ventricular flutter, the second pauses
AF_SETTINGS: dict[str, dict[str, Any]] = {
    "**`fused`**": {},
    "`fused`, threshold 0.2": {"threshold": 0.2},
    "`fused`, threshold 0.8": {"threshold": 0.8},
    "`irregularity`": {"detector": "irregularity"},
    "`kurtosis`": {"detector": "kurtosis"},
    "`rules`": {"detector": "rules"},
}
LEAD_SETTINGS: dict[str, dict[str, Any]] = {
    "one lead": {},
    "**two leads**": {"two_leads": True},
    "two leads, in reverse order": {"two_leads": True, "reverse": True},
}
DETECTORS_THAT_NEED_SIGNAL = ("kurtosis", "rules")


def _percent(*shares: float, digits: int = 1) -> str:
    return " / ".join("-" if math.isnan(share) else f"{100 * share:.{digits}f}" for share in shares)


def _se_ppv(counts: Confusion | RunCounts, digits: int = 1) -> str:
    return _percent(counts.se, counts.ppv, digits=digits)


def _of(count: float, total: float) -> str:
    return f"{count:,} of {total:,}"


def _share(part: Share, digits: int = 1) -> str:
    return f"{_of(part.count, part.total)} ({_percent(part.share, digits=digits)} %)"


def _delay(value: float, unit: str) -> str:
    if math.isnan(value):
        return "-"
    return "missed" if math.isinf(value) else f"{round(value, 1):g} {unit}"


def everyday(scores: Scores) -> Rows:
    gudb, handheld = scores.total("gudb"), scores.total("handheld")
    called_af = [called for _, called in handheld.strips.calls]
    ectopic_share = scores.total("nsrdb-signal").labels.ectopic_share
    yield ["input", "measure", "result"]
    yield ["gudb: beat times at rest and in exercise", "records with SVT", _share(gudb.false_svt)]
    yield ["", "beats called early", _share(gudb.false_early, 2)]
    yield ["handheld: normal strips", "strips with an alarm", _share(handheld.false_alarms)]
    yield ["", "strips called AF", _share(Share(sum(called_af), len(called_af)))]
    yield [
        "nsrdb-signal: healthy people's Holter recordings",
        "beats called ectopic",
        f"{_percent(ectopic_share, digits=3)} %",
    ]
    refused = scores.total("not-ecg").refused
    yield ["not-ecg: pulse, pressure and respiration", "signals refused", _share(refused)]


def beats(scores: Scores) -> Rows:
    columns = {
        "mitdb": scores.total("mitdb").beats,
        "mitdb, unpaced": scores.total("mitdb", without=PACED_RECORDS).beats,
        "svdb": scores.total("svdb").beats,
        "nstdb": scores.total("nstdb").beats,
    }
    yield ["F1 % (Se / +P)", *columns]
    cells = (f"**{_percent(each.f1, digits=2)}** ({_se_ppv(each, 2)})" for each in columns.values())
    yield ["**holter**", *cells]


def labels(scores: Scores) -> Rows:
    mitdb, svdb = scores.total("mitdb").labels, scores.total("svdb").labels
    columns = {
        "mitdb V": mitdb.v,
        "mitdb S": mitdb.s,
        "mitdb S without 232": scores.total("mitdb", without=("232",)).labels.s,
        "svdb V": svdb.v,
        "svdb S": svdb.s,
        "nstdb V": scores.total("nstdb").labels.v,
    }
    yield ["Se / +P %", *columns]
    yield ["**holter**", *map(_se_ppv, columns.values())]


def label_details(scores: Scores) -> Rows:
    mitdb = scores.total("mitdb").labels
    svdb = scores.total("svdb", without=("841", "865")).labels
    yield ["measure", "%"]
    yield ["svdb V without 841 and 865, Se / +P", _se_ppv(svdb.v)]
    yield ["svdb S without them, Se / +P", _se_ppv(svdb.s)]
    yield ["mitdb V couplets, Se / +P", _se_ppv(mitdb.couplets)]
    yield ["mitdb V runs, Se / +P", _se_ppv(mitdb.runs)]
    yield [
        "mitdb's paced and paced-fusion beats called `V`",
        _percent(_paced_called_v(scores).share),
    ]


def _paced_called_v(scores: Scores) -> Share:
    """`holter evaluate` scores no labels in a paced record, so they are counted here."""
    called_v = Share()
    for name in PACED_RECORDS:
        record = scores.folder / "mitdb" / name
        reference = read_reference(record)
        result = holter.analyze(read_recording(record, most_leads=1), **scores.options)
        is_paced = np.isin(reference.symbols, PACED_SYMBOLS)
        partners = pair_beats(reference.times, result.beats.time)
        true_beats_called_v = partners[(partners >= 0) & (result.labels == "V")]
        called_v += Share(int(is_paced[true_beats_called_v].sum()), int(is_paced.sum()))
    return called_v


def rhythm_time(scores: Scores) -> Rows:
    yield [
        "time in",
        "Se / +P %",
        "stretches of 10 s or more found",
        "median delay",
        "most seconds missed",
    ]
    for title, measure, databases in (
        ("**VT or VF, vfdb and cudb**", "ventricular", ARREST_DATABASES),
        ("VT or VF, vfdb", "ventricular", ("vfdb",)),
        ("VT or VF, cudb", "ventricular", ("cudb",)),
        ("VT or VF, mitdb", "ventricular", ("mitdb",)),
        ("asystole, vfdb", "asystole", ("vfdb",)),
    ):
        spans = getattr(scores.total(*databases), measure)
        by_record = {each.name: getattr(each.score, measure) for each in scores.records(*databases)}
        missed, worst = max((each.true - each.true_hit, name) for name, each in by_record.items())
        yield [
            title,
            _se_ppv(spans),
            _of(spans.found, len(spans.delays)),
            _delay(spans.delay, "s"),
            f"{_of(missed, spans.true - spans.true_hit)}, in {worst}" if missed else "none",
        ]


def cold_start(scores: Scores) -> Rows:
    yield ["each minute alone", "with VT or VF: found", "all: blamed on the sample rate"]
    for title, databases in (
        ("**vfdb and cudb**", ARREST_DATABASES),
        ("vfdb", ("vfdb",)),
        ("cudb", ("cudb",)),
    ):
        score = scores.total(*databases, cold_start=True)
        yield [title, _share(score.cold_arrests), _share(score.rate_blamed)]


def alarms(scores: Scores) -> Rows:
    counts = scores.total("cinc2015").alarms
    kinds = ("vf", "asystole", "vt", "brady", "tachy")
    columns = [counts.confusion(kind) for kind in (None, *kinds)]
    yield ["cinc2015 alarms", "all", *(f"`{kind}`" for kind in kinds)]
    yield ["true ones raised", *(_of(each.tp, each.tp + each.fn) for each in columns)]
    yield ["false ones not raised", *(_of(each.tn, each.tn + each.fp) for each in columns)]


def false_spans(scores: Scores) -> Rows:
    kinds = ("vf", "asystole", "vt")
    yield ["spans reported", *(f"`{kind}`" for kind in kinds)]
    for title, score, has_true_vt in (
        ("nsrdb-signal", scores.total("nsrdb-signal"), False),
        ("nstdb", scores.total("nstdb"), False),
        ("svdb", scores.total("svdb"), True),
        ("mitdb without 207 and 232", scores.total("mitdb", without=ARREST_RECORDS), True),
    ):
        vf, asystole, vt = (str(score.rhythms_reported.count(kind)) for kind in kinds)
        yield [title, vf, asystole, "" if has_true_vt else vt]


def af_live(scores: Scores) -> Rows:
    yield [
        "detector",
        "mitdb Se / +P / Sp",
        "afdb Se / Sp",
        "afdb onset",
        "vitaldb Se / Sp",
        "nsrdb Sp",
        "svdb Sp",
        "chapman F1",
        "false episodes a day: mitdb, afdb, nsrdb",
    ]
    for title, setting in AF_SETTINGS.items():
        mitdb, svdb, chapman = (scores.total(n, **setting) for n in ("mitdb", "svdb", "chapman"))
        needs_signal = setting.get("detector") in DETECTORS_THAT_NEED_SIGNAL
        afdb, vitaldb, nsrdb = (
            Score() if needs_signal else scores.total(name, **setting)
            for name in ("afdb", "vitaldb", "nsrdb")
        )
        beat_time_cells = [
            _percent(afdb.af.se, afdb.af.sp),
            _delay(afdb.onset_delay, "beats"),
            _percent(vitaldb.af.se, vitaldb.af.sp),
            _percent(nsrdb.af.sp, digits=3),
        ]
        with_episodes = [mitdb] if needs_signal else [mitdb, afdb, nsrdb]
        yield [
            title,
            _percent(mitdb.af.se, mitdb.af.ppv, mitdb.af.sp),
            *("" if needs_signal else cell for cell in beat_time_cells),
            _percent(svdb.af.sp),
            _percent(chapman.verdicts.f1),
            ", ".join(f"{each.episodes.false_per_day:.1f}" for each in with_episodes),
        ]


def af_episodes(scores: Scores) -> Rows:
    yield [
        "`fused`",
        "by number, Se / +P %",
        "by duration",
        "by duration, by EC57's default rules",
        "false episodes",
    ]
    for database in ("mitdb", "afdb", "vitaldb", "svdb", "nstdb"):
        score = scores.total(database)
        episodes, ec57 = score.episodes, score.episodes_ec57
        cells = [
            _se_ppv(episodes),
            _percent(episodes.duration_se, episodes.duration_ppv),
            _percent(ec57.duration_se, ec57.duration_ppv),
        ]
        yield [database, *(cell if episodes.true else "" for cell in cells), str(episodes.false)]


def two_leads(scores: Scores) -> Rows:
    yield [
        "leads",
        "mitdb, unpaced: V Se / +P; beat errors",
        "svdb",
        "nstdb",
        "vfdb: VT or VF, Se / +P",
        "cinc2015: true alarms raised; false ones not",
        "mitdb: AF Se / +P",
    ]
    for title, setting in LEAD_SETTINGS.items():
        with_beats = (
            scores.total("mitdb", without=PACED_RECORDS, **setting),
            scores.total("svdb", **setting),
            scores.total("nstdb", **setting),
        )
        ventricular = scores.total("vfdb", **setting).ventricular
        calls = scores.total("cinc2015", **setting).alarms.confusion()
        yield [
            title,
            *(
                f"{_se_ppv(each.labels.v)}; {each.beats.fn + each.beats.fp:,}"
                for each in with_beats
            ),
            _percent(ventricular.se, ventricular.ppv),
            f"{_percent(calls.se)}; {_percent(calls.sp)}",
            _se_ppv(scores.total("mitdb", **setting).af),
        ]


def after_review(scores: Scores) -> Rows:
    databases = ("mitdb", "svdb", "nstdb")
    settings: dict[str, dict[str, Any]] = {
        "one lead": {},
        "one lead, after review": {"review": True},
        "two leads": {"two_leads": True},
        "**two leads, after review**": {"two_leads": True, "review": True},
    }
    yield ["V Se / +P %", *databases]
    for title, setting in settings.items():
        yield [title, *(_se_ppv(scores.total(name, **setting).labels.v) for name in databases)]


# By the names in the page's markers
TABLES: dict[str, Callable[[Scores], Rows]] = {
    "everyday": everyday,
    "rhythm-time": rhythm_time,
    "cold-start": cold_start,
    "alarms": alarms,
    "false-spans": false_spans,
    "beats": beats,
    "labels": labels,
    "label-details": label_details,
    "af-live": af_live,
    "af-episodes": af_episodes,
    "two-leads": two_leads,
    "after-review": after_review,
}

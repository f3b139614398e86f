"""The page: figures, charts and strips put together."""

import pkgutil
from collections.abc import Iterable, Sequence

import numpy as np

from holter import __version__
from holter.engine import Result
from holter.engine.features.silence import PAUSE_S
from holter.outputs.base import NOTICE, RESEARCH_ONLY
from holter.outputs.findings import (
    CUT_OFF,
    GRAVE,
    UNREADABLE_CAUTION,
    capitalised,
    headline,
    is_much_unreadable,
)
from replay import Recording

from . import charts
from .figures import HOUR_S, RATE_INTERVALS, Figures, Span
from .findings import finding_rows, longest_span, strip_of
from .labels import UNKNOWN, Clock, escaped, fine_length, length, number, percent
from .strips import ROW_S, Mark, Strips, paper_definitions

STRIP_BYTES = 4_000_000  # what the episodes' strips may take of a 5 MB page
EVIDENCE_S = 30.0
MOST_SYMPTOMS = 40
_EVIDENCE = {
    "p_af": "p(AF)",
    "rmssd": "RMSSD/RR",
    "tpr": "turning points",
    "entropy": "entropy",
    "mean_kurtosis": "kurtosis",
    "p_consistency": "P consistency",
    "p_wave": "notable P",
}
# All that the page needs of a beat: a fifth of its row, which counts over many days
COLUMNS = np.dtype(
    [("time", "f8"), ("rr", "f8"), *((name, "?") for name in ("af", "readable", "ready"))]
    + [(name, "f2") for name in _EVIDENCE]
)
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def render_report(recording: Recording, result: Result, offset: float, settings: str) -> str:
    """`offset` is the record's time at which the result's own times begin."""
    return _Page(recording, result, offset).html(settings)


def _table(name: str, heads: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    body = "\n".join("<tr>" + "".join(f"<td>{cell}" for cell in row) for row in rows)
    head = "".join(f"<th>{each}" for each in heads)
    return f'<table id="{name}"><thead><tr>{head}<tbody>{body}</table>'


def _tile(name: str, value: str, detail: str) -> str:
    return f"<div><dt>{name}</dt><dd><b>{value}</b><small>{detail}</small></dd></div>"


class _Page:
    def __init__(self, recording: Recording, result: Result, offset: float) -> None:
        self.recording, self.result = recording, result
        self.figures, self.clock = Figures(result), Clock(recording, offset)
        self.strips = Strips(recording, self.figures, self.clock)
        self.by_length = sorted(enumerate(result.episodes, 1), key=lambda e: e[1].start - e[1].end)
        self.fits_one_strip = result.summary.duration <= 2 * ROW_S

    def html(self, settings: str) -> str:
        recording, summary = self.recording, self.result.summary
        name = escaped(recording.name)
        source = f"Lead {escaped(recording.lead)}, {recording.fs:g} Hz"
        if recording.intervals:
            source = "Beat times only, judged by rhythm alone"
        style = (pkgutil.get_data(__package__, "report.css") or b"").decode()
        onsets = self._onset_strips(rows=2)
        if len(onsets) < len(self.by_length):
            onsets = self._onset_strips(rows=1)
        notes = "".join(f"<p>Note: {escaped(note)}</p>" for note in recording.notes)
        return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=760"><meta name="generator" content="holter {__version__}">
<title>Holter report: {name}</title><style>{style}</style></head>
<body>{"" if recording.intervals else paper_definitions()}
<header><div><h1>Holter report: {name}</h1><p>{source}. {self.clock.began()}.</p></div>
<strong class="{self._tone()}">{capitalised(headline(summary))}</strong></header>
<p class="notice">Automatic analysis, not a diagnosis. {NOTICE} {RESEARCH_ONLY}</p>
{self._findings()}{self._summary()}{self._timeline()}{self._key_strips(onsets)}{self._hours()}
{self._episodes(onsets)}{self._other_onsets(onsets)}
<footer><h2>Method</h2><p>holter {__version__}; {escaped(settings)}.</p>{notes}
<p>Lowest and highest rates are means of {RATE_INTERVALS} readable RR intervals in a row. Burden is
a share of readable time. A pause is listed only where the signal shows no beat; those of 4 s
or more count as asystole too. Spans of different kinds may overlap. Atrial flutter is not told
from AF. Print at 100 % for true scale.</p></footer>
</body></html>
"""

    def _tone(self) -> str:
        summary = self.result.summary
        if summary.findings and summary.findings[0].kind in GRAVE:
            return "grave"
        notable = summary.findings or is_much_unreadable(summary)
        return "found" if notable and summary.verdict != "af" else f"verdict-{summary.verdict}"

    def _findings(self) -> str:
        rows = finding_rows(self.result, self.clock)
        heads = ("Besides AF", "Spans", "In all", "Longest", "Remarks")
        table = _table("findings", heads, rows) if rows else ""
        caution = f'<p class="caution">{UNREADABLE_CAUTION}</p>'
        if doubt := self.result.summary.doubt:
            table = f'<p class="caution">{escaped(capitalised(doubt))}.</p>{table}'
        return table + caution * is_much_unreadable(self.result.summary)

    def _summary(self) -> str:
        summary, figures = self.result.summary, self.figures
        burden = percent(summary.af_time, summary.readable_time)
        longest = pause = ""
        if self.by_length:
            index, episode = self.by_length[0]
            longest = f'longest <a href="#af{index}">{length(episode.end - episode.start)}</a>'
        if len(figures.pauses):
            span = longest_span(self.result, "pause")
            pause = f'longest <a href="#pause">{fine_length(span.end - span.start)}</a>'
        episodes = _tile("AF episodes", number(summary.episodes), longest)
        af = _tile("AF burden", burden, f"{length(summary.af_time)} in episodes")
        pauses = _tile(f"Pauses of {PAUSE_S:g} s or more", number(len(figures.pauses)), pause)
        if summary.verdict in ("no_ecg", "too_short"):
            af, episodes = (_tile(n, UNKNOWN, "not judged") for n in ("AF burden", "AF episodes"))
        if summary.verdict == "no_ecg" and not len(figures.pauses):
            pauses = _tile(f"Pauses of {PAUSE_S:g} s or more", UNKNOWN, "not judged")
        lost = length(summary.duration - summary.readable_time)
        doubted = number((~self.result.beats.readable).sum())
        tiles = (
            _tile("Duration", length(summary.duration), f"ends {self._at(summary.duration)}"),
            _tile("Readable", percent(summary.readable_time, summary.duration), f"{lost} lost"),
            _tile("Beats", number(summary.beats), f"{doubted} unreadable"),
            self._extreme("Lowest rate", figures.slowest, "slowest"),
            _tile("Mean rate", f"{number(summary.mean_hr)} bpm", "of readable intervals"),
            self._extreme("Highest rate", figures.fastest, "fastest"),
        )
        return f'<dl id="summary">{"".join(tiles)}{af}{episodes}{pauses}{self._ectopy()}</dl>'

    def _ectopy(self) -> str:
        summary = self.result.summary
        kinds = {"V beats": summary.ventricular, "S beats": summary.supraventricular}
        if self.recording.intervals:
            kinds = {"Early beats, S or V": summary.supraventricular}
        return "".join(
            _tile(name, number(each.beats), f"{each.couplets:,} couplets, {each.runs:,} runs")
            if each
            else _tile(name, UNKNOWN, "not judged")
            for name, each in kinds.items()
        )

    def _at(self, seconds: float) -> str:
        return self.clock.moment(seconds)

    def _extreme(self, name: str, span: Span | None, anchor: str) -> str:
        if span is None:
            return _tile(name, UNKNOWN, "too few beats")
        link = f'<a href="#{"start" if self.fits_one_strip else anchor}">{self._at(span.start)}</a>'
        return _tile(name, f"{span.rate:.0f} bpm", f"at {link}")

    def _timeline(self) -> str:
        return (
            f"<section><h2>Heart rate</h2>{charts.timeline(self.figures, self.clock)}"
            '<p class="key">Line: mean. Band: lowest to highest. ▼ pause. '
            "The bars mark rhythms, and lost (unreadable) signal.</p></section>"
        )

    def _strip(self, anchor: str, title: str, mark: Mark, rows: int = 1, note: str = "") -> str:
        picture, scale = self.strips.draw(mark, rows)
        return (
            f'<figure id="{anchor}"><figcaption><b>{title}</b><span>{scale}</span></figcaption>'
            f"{picture}{note}</figure>\n"
        )

    def _evidence(self, start: float, end: float) -> str:
        end = min(end, start + EVIDENCE_S)
        beats = self.result.beats[self.figures.between(start, end)]
        judged = beats[beats["readable"] & beats["ready"]]
        known = {label: judged[f][np.isfinite(judged[f])] for f, label in _EVIDENCE.items()}
        found = ", ".join(f"{label} {np.median(v):.2f}" for label, v in known.items() if len(v))
        return f'<p class="key">Medians, first {length(end - start)}: {found}</p>' if found else ""

    def _onset_strips(self, rows: int) -> dict[int, str]:
        """By episode number, longest first, for as many as the page has room for."""
        strips, room = {}, STRIP_BYTES
        for index, episode in self.by_length:
            lasting = length(episode.end - episode.start)
            title = f"AF episode {index}: onset at {self._at(episode.start)}, lasting {lasting}"
            title += f" ({CUT_OFF[episode.cut_off]})" if episode.cut_off else ""
            mark = Mark(episode.start, episode.start, "AF onset")
            evidence = self._evidence(episode.start, episode.end)
            strips[index] = self._strip(f"af{index}", title, mark, rows, evidence)
            if (room := room - len(strips[index])) < 0:
                break
        return strips

    def _key_strips(self, onsets: dict[int, str]) -> str:
        figures = self.figures
        strips = []
        for finding in self.result.summary.findings:
            if finding.kind == "af":
                strips.append(onsets[self.by_length[0][0]])
            else:
                span = longest_span(self.result, finding.kind)
                strips.append(self._strip(finding.kind, *strip_of(span, self.clock)))
        strips += self._symptom_strips()
        extremes = (("fastest", "Highest", figures.fastest), ("slowest", "Lowest", figures.slowest))
        for anchor, name, rate in extremes:
            if rate and not self.fits_one_strip:
                title = f"{name} rate: {rate.rate:.0f} bpm at {self._at(rate.start)}"
                end = min(rate.end, rate.start + 4 * ROW_S)  # it may span an asystole
                mark = Mark(rate.start, end, f"{rate.rate:.0f} bpm")
                strips.append(self._strip(anchor, title, mark))
        evidence = self._evidence(0, min(2 * ROW_S, self.result.summary.duration))
        strips.append(self._strip("start", "Start of the recording", Mark(0, 0, ""), 2, evidence))
        marks = (
            "● beat"
            if self.recording.intervals
            else "Numbers: RR in ms. | beat, V ventricular, S supraventricular, ? doubted"
        )
        return (
            f'<h2>Key strips</h2><p class="key lead">{marks}, ▼ beat flagged as AF. '
            f"Orange bar: AF. Red bar: VT, VF or asystole.</p>{''.join(strips)}"
        )

    def _symptom_strips(self) -> list[str]:
        times = [min(time, self.result.summary.duration) for time in self.recording.symptoms]
        strips = [
            self._strip(
                f"symptom{n}", f"Symptom {n}, marked at {self._at(t)}", Mark(t, t, "mark"), 2
            )
            for n, t in enumerate(times[:MOST_SYMPTOMS], 1)
        ]
        later = ", ".join(map(self._at, times[MOST_SYMPTOMS:]))
        return strips + [f"<p>Further symptoms, without a strip: {later}.</p>"] * bool(later)

    def _episodes(self, onsets: dict[int, str]) -> str:
        if not self.result.episodes:
            return "<h2>AF episodes</h2><p>No episode was confirmed.</p>"
        rows = []
        for index, episode in enumerate(self.result.episodes, 1):
            period = self.figures.period(episode.start, episode.end, alone=True)
            times = (
                self._at(episode.start),
                self._at(episode.end) + " (cut off)" * bool(episode.cut_off),
            )
            rates = map(number, (period.lowest, period.mean, period.highest))
            link = f'<a href="#af{index}">onset</a>' if index in onsets else UNKNOWN
            rows.append((index, *times, length(episode.end - episode.start), *rates, link))
        heads = ("No.", "Onset", "End", "Length", "Lowest bpm", "Mean bpm", "Highest bpm", "Strip")
        cap = f"<p>To keep this file small, only the {len(onsets)} longest have a strip.</p>"
        capped = len(onsets) < len(rows)
        return f"<h2>AF episodes</h2>{cap if capped else ''}{_table('episodes', heads, rows)}"

    def _hours(self) -> str:
        judged = self.result.summary.verdict not in ("no_ecg", "too_short")
        rows = [
            (
                self.clock.moment(hour.start, short=True),
                percent(hour.readable_time, hour.end - hour.start),
                *map(number, (hour.beats, hour.lowest, hour.mean, hour.highest)),
                percent(hour.af_time, hour.readable_time) if judged else UNKNOWN,
                hour.onsets if judged else UNKNOWN,
                hour.pauses if hour.mean > 0 or hour.pauses else UNKNOWN,
            )
            for hour in self.figures.hours(self.clock.whole(HOUR_S, self.result.summary.duration))
        ]
        heads = ("From", "Readable", "Beats", "Low", "Mean", "High", "AF", "Onsets", "Pauses")
        plot = "<p>No readable intervals.</p>"
        if np.isfinite(self.figures.rr).any():
            key = "Orange: in AF episodes. Blue: outside."
            plot = f'{charts.poincare(self.figures)}<p class="key">{key}</p>'
        return (
            f'<section class="pair"><div><h2>Hour by hour</h2>{_table("hours", heads, rows)}</div>'
            f"<div><h2>Poincaré plot</h2>{plot}</div></section>"
        )

    def _other_onsets(self, onsets: dict[int, str]) -> str:
        others = sorted(list(onsets)[1:])  # the longest is among the key strips
        return (
            "<h2>Other AF onsets</h2>" + "".join(map(onsets.__getitem__, others)) if others else ""
        )

"""The page: figures, charts and strips put together."""

import pkgutil
from collections.abc import Iterable, Sequence

import numpy as np

from holter import __version__
from holter.engine import Result
from holter.engine.features.silence import PAUSE_S
from holter.formats import Recording
from holter.outputs.base import NOTICE, RESEARCH_ONLY
from holter.outputs.findings import (
    GRAVE,
    UNREADABLE_CAUTION,
    capitalised,
    frequent_ectopy,
    headline,
    is_much_unreadable,
)
from holter.outputs.hrv import measure_hrv

from . import charts, ectopy
from .figures import HOUR_S, RATE_INTERVALS, Figures, Span
from .findings import finding_rows
from .gallery import EVIDENCE, Gallery
from .labels import UNKNOWN, Clock, counted, escaped, fine_length, length, number, percent
from .strips import paper_definitions

# All that the page needs of a beat: a fifth of its row, which counts over many days
COLUMNS = np.dtype(
    [("time", "f8"), ("rr", "f8"), *((name, "?") for name in ("af", "readable", "ready"))]
    + [(name, "f2") for name in EVIDENCE]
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


def _groups(couplets: int, runs: int) -> str:
    return f"{counted(couplets, 'couplet')}, {counted(runs, 'run')}"


class _Page:
    def __init__(self, recording: Recording, result: Result, offset: float) -> None:
        self.recording, self.result = recording, result
        self.figures, self.clock = Figures(result), Clock(recording, offset)
        self.gallery = Gallery(recording, self.figures, self.clock)

    def html(self, settings: str) -> str:
        recording, summary = self.recording, self.result.summary
        name = escaped(recording.name)
        source = f"Lead {escaped(recording.lead)}, {recording.fs:g} Hz"
        if recording.intervals:
            source = "Beat times only, judged by rhythm alone"
        style = (pkgutil.get_data(__package__, "report.css") or b"").decode()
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
{self._findings()}{self._summary()}{self._timeline()}{self.gallery.key_strips()}
{self._ectopy_section()}{self._hours()}{self._variability()}{self._episodes(self.gallery.onsets)}
{self.gallery.unreadable()}{self.gallery.other_onsets()}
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
        notable = summary.findings or frequent_ectopy(summary) or is_much_unreadable(summary)
        return "found" if notable and summary.verdict != "af" else f"verdict-{summary.verdict}"

    def _findings(self) -> str:
        rows = finding_rows(self.result, self.clock)
        heads = ("Finding", "Spans", "In all", "Longest", "Remarks")
        table = _table("findings", heads, rows) if rows else ""
        caution = f'<p class="caution">{UNREADABLE_CAUTION}</p>'
        if doubt := self.result.summary.doubt:
            table = f'<p class="caution">{escaped(capitalised(doubt))}.</p>{table}'
        return table + caution * is_much_unreadable(self.result.summary)

    def _summary(self) -> str:
        summary, figures = self.result.summary, self.figures
        burden = percent(summary.af_time, summary.readable_time)
        longest = pause = ""
        if self.gallery.by_length:
            index, episode = self.gallery.by_length[0]
            longest = f'longest <a href="#af{index}">{length(episode.end - episode.start)}</a>'
        if silences := [each for each in summary.findings if each.kind in ("pause", "asystole")]:
            top = max(silences, key=lambda each: (round(each.longest, 1), each.kind == "pause"))
            name = "longest" if top.kind == "pause" else "asystole"
            pause = f'{name} <a href="#{top.kind}">{fine_length(top.longest)}</a>'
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
            _tile(name, number(each.beats), _groups(each.couplets, each.runs))
            if each
            else _tile(name, UNKNOWN, "not judged")
            for name, each in kinds.items()
        )

    def _why_not(self, reason: str) -> str:
        return "not judged" if self.result.summary.doubt else reason

    def _at(self, seconds: float) -> str:
        return self.clock.moment(seconds)

    def _extreme(self, name: str, span: Span | None, anchor: str) -> str:
        if span is None:
            return _tile(name, UNKNOWN, self._why_not("too few beats"))
        strip = "start" if self.gallery.fits_one_strip else anchor
        link = f'<a href="#{strip}">{self._at(span.start)}</a>'
        return _tile(name, f"{span.rate:.0f} bpm", f"at {link}")

    def _timeline(self) -> str:
        return (
            f"<section><h2>Heart rate</h2>{charts.timeline(self.figures, self.clock)}"
            '<p class="key">Line: mean. Band: lowest to highest. ▼ pause. '
            "The bars mark rhythms, and lost (unreadable) signal.</p></section>"
        )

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

    def _ectopy_section(self) -> str:
        rows = ectopy.total_rows(self.result, self.clock)
        if not rows:
            return ""
        table = _table("ectopy", ectopy.HEADS, rows)
        return f"<h2>Ectopic beats</h2>{table}{self.gallery.v_shapes()}{self.gallery.s_example()}"

    def _hours(self) -> str:
        summary, kinds = self.result.summary, ectopy.kinds_of(self.result)
        judged = summary.verdict not in ("no_ecg", "too_short")
        groups = [ectopy.find_groups(self.result, label) for label in kinds.values()]
        rows = [
            (
                self.clock.moment(hour.start, short=True),
                percent(hour.readable_time, hour.end - hour.start),
                *map(number, (hour.beats, hour.lowest, hour.mean, hour.highest)),
                percent(hour.af_time, hour.readable_time) if judged else UNKNOWN,
                hour.onsets if judged else UNKNOWN,
                hour.pauses if hour.mean > 0 or hour.pauses else UNKNOWN,
                *(cell for each in groups for cell in each.cells(hour.start, hour.end + 1e-9)),
            )
            for hour in self.figures.hours(self.clock.whole(HOUR_S, summary.duration))
        ]
        heads = ["From", "Readable", "Beats", "Low", "Mean", "High", "AF", "Onsets", "Pauses"]
        for name in kinds:
            heads += [f"{name}<br>{what}" for what in ("beats", "couplets", "runs", "bigeminy")]
        return f"<h2>Hour by hour</h2>{_table('hours', heads, rows)}"

    def _variability(self) -> str:
        hrv, withheld = measure_hrv(self.result), self._why_not("too few normal beats")
        rows = [
            (
                name,
                f"{value:.1f} {unit}" if np.isfinite(value) else withheld,
                meaning,
            )
            for name, value, unit, meaning in (
                ("SDNN", hrv.sdnn, "ms", "spread of all intervals"),
                ("SDANN", hrv.sdann, "ms", "spread of 5-minute means"),
                ("RMSSD", hrv.rmssd, "ms", "change from one to the next"),
                ("pNN50", hrv.pnn50, "%", "changes of over 50 ms"),
            )
        ]
        plot = f"<p>{self._why_not('no readable intervals').capitalize()}.</p>"
        if np.isfinite(self.figures.rr).any():
            key = "Orange: in AF episodes. Blue: outside."
            plot = f'{charts.poincare(self.figures)}<p class="key">{key}</p>'
        return (
            '<section class="pair"><div><h2>Heart-rate variability</h2>'
            f'{_table("hrv", ("", "", ""), rows)}<p class="key">Over intervals between two normal '
            "beats, outside AF. SDNN grows with a recording's length: compare like with like.</p>"
            f"</div><div><h2>Poincaré plot</h2>{plot}</div></section>"
        )

"""Assembles the report's tables, charts and strips into one HTML page."""

import pkgutil

import numpy as np

from holter import __version__
from holter.engine import Result
from holter.engine.features.silence import PAUSE_S
from holter.formats import Recording
from holter.outputs.base import NOTICE, RESEARCH_ONLY
from holter.outputs.event_log import name_leads
from holter.outputs.findings import (
    CRITICAL_RHYTHMS,
    NOT_ASSESSED_NOTICE,
    UNREADABLE_CAUTION,
    capitalised,
    frequent_ectopy,
    has_ecg,
    is_af_judged,
    is_much_unreadable,
    shown_spans,
)
from holter.outputs.headline import headline
from holter.outputs.hrv import measure_hrv
from holter.outputs.reader_notes import ReaderNotes

from . import charts, ectopy, reader_text
from .findings_table import finding_rows
from .formatting import (
    HOUR_S,
    UNKNOWN,
    Clock,
    count_text,
    duration_text,
    escaped,
    number,
    percent,
    precise_duration_text,
)
from .gallery import EVIDENCE_LABELS, Gallery
from .paper import paper_definitions
from .runs import run_sections
from .statistics import RATE_INTERVALS, RateWindow, Statistics
from .tables import folded_table, table

# The columns of the beat table that the report needs. They take a fifth of the memory of them all.
REPORT_BEAT_COLUMNS = np.dtype(
    [("time", "f8"), ("rr", "f8"), *((name, "?") for name in ("af", "readable", "ready"))]
    + [(name, "f2") for name in EVIDENCE_LABELS]
)
_CONTENT_SECURITY_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def render_report(
    recording: Recording,
    result: Result,
    offset: float,
    settings: str,
    notes: ReaderNotes | None = None,
) -> str:
    """Return the HTML. `offset` is the time in the record at which the result's times begin.

    `notes` is given exactly when the result is a reviewed one, even if all its fields are empty.
    """
    return _Page(recording, result, offset).html(settings, notes)


def _tile(name: str, value: str, detail: str) -> str:
    """One figure in the summary at the top of the page."""
    return f"<div><dt>{name}</dt><dd><b>{value}</b><small>{detail}</small></dd></div>"


def _couplets_and_runs(couplets: int, runs: int) -> str:
    return f"{count_text(couplets, 'couplet')}, {count_text(runs, 'run')}"


class _Page:
    def __init__(self, recording: Recording, result: Result, offset: float) -> None:
        self.recording = recording
        self.result = result
        self.stats = Statistics(result)
        self.clock = Clock(recording, offset)
        self.gallery = Gallery(recording, self.stats, self.clock)

    def html(self, settings: str, notes: ReaderNotes | None) -> str:
        recording = self.recording
        name = escaped(recording.name)
        title = escaped(capitalised(headline(self.result.summary)))
        source = f"{escaped(capitalised(name_leads(recording.used)))}, {recording.fs:g} Hz"
        if recording.intervals:
            source = "Beat times only, judged by rhythm alone"
        style = (pkgutil.get_data(__package__, "report.css") or b"").decode()
        banner = reader_text.review_banner(notes) if notes else ""
        origin = "Not" if notes else "Automatic analysis, not"
        typed = notes or ReaderNotes()
        remarks = "".join(f"<p>Note: {escaped(note)}</p>" for note in recording.notes)
        return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_CONTENT_SECURITY_POLICY}">
<meta name="viewport" content="width=760"><meta name="generator" content="holter {__version__}">
<title>Holter report: {name}</title><style>{style}</style></head>
<body>{"" if recording.intervals else paper_definitions(len(recording.used))}
<header><div><h1>Holter report: {name}</h1><p>{source}. {self.clock.describe_start()}.</p></div>
{banner}<strong class="{self._headline_style()}">{title}</strong></header>
<p class="notice">{origin} a diagnosis. {NOTICE} {RESEARCH_ONLY}</p>
{reader_text.conclusion(typed)}{self._findings()}{self._summary()}{self._timeline()}
{reader_text.diary_and_long_fields(typed)}{self.gallery.key_strips()}
{run_sections(self.result, self.clock, self.gallery)}{self._episodes()}
{self._ectopy_section()}{self._hours()}{self._variability()}{self.gallery.unreadable()}
<footer><h2>Method</h2><p>holter {__version__}; {escaped(settings)}.</p>{remarks}
<p>Lowest and highest rates are means of {RATE_INTERVALS} readable RR intervals in a row. Burden is
a share of readable time. A pause is listed only where the signal shows no beat; those of 4 s
or more are named as asystole. Spans of different kinds may overlap. The automatic analysis may
call flutter AF or SVT, paced beats ventricular, and heart block bradycardia or pauses.
Print at 100 % for true scale.</p></footer>
</body></html>
"""

    def _headline_style(self) -> str:
        """The CSS class that colours the headline."""
        summary = self.result.summary
        if summary.findings and summary.findings[0].kind in CRITICAL_RHYTHMS:
            return "grave"
        notable = summary.findings or frequent_ectopy(summary) or is_much_unreadable(summary)
        in_doubt = summary.unconfirmed_af or summary.borderline_af or summary.doubt
        is_marked = (notable or in_doubt) and summary.verdict != "af"
        return "found" if is_marked else f"verdict-{summary.verdict}"

    def _findings(self) -> str:
        rows = finding_rows(self.result, self.clock)
        headings = ("Finding", "Spans", "In all", "Longest", "at bpm", "Remarks")
        summary = self.result.summary
        parts = []
        if rows:
            parts.append(table("findings", headings, rows))
        if summary.doubt:
            parts.append(f'<p class="caution">{escaped(capitalised(summary.doubt))}.</p>')
        if is_much_unreadable(summary):
            parts.append(f'<p class="caution">{UNREADABLE_CAUTION}</p>')
        return "".join(parts) + f"<p>{NOT_ASSESSED_NOTICE}</p>"

    def _summary(self) -> str:
        summary = self.result.summary
        end = self.clock.time_and_day(summary.duration)
        lost = duration_text(summary.duration - summary.readable_time)
        unreadable_beats = number((~self.result.beats.readable).sum())
        tiles = (
            _tile("Duration", duration_text(summary.duration), f"ends {end}"),
            _tile("Readable", percent(summary.readable_time, summary.duration), f"{lost} lost"),
            _tile("Beats", number(summary.beats), f"{unreadable_beats} unreadable"),
            self._rate_tile("Lowest rate", self.stats.slowest, "slowest"),
            _tile("Mean rate", f"{number(summary.mean_hr)} bpm", "of readable intervals"),
            self._rate_tile("Highest rate", self.stats.fastest, "fastest"),
            self._af_tiles(),
            self._pause_tile(),
            self._ectopy_tiles(),
        )
        return f'<dl id="summary">{"".join(tiles)}</dl>{self._lead_tiles()}'

    def _lead_tiles(self) -> str:
        """With several leads, the readable time of each. Its drop-outs are counted, not listed."""
        summary, tiles = self.result.summary, []
        for lead, seconds in enumerate(summary.lead_readable_time):
            name = f"Lead {escaped(self.recording.used[lead])} readable"
            drop_outs = count_text(len(self.result.lead_gaps[lead]), "drop-out")
            detail = f"{duration_text(seconds)}; {drop_outs}"
            tiles.append(_tile(name, percent(seconds, summary.duration), detail))
        return f'<dl id="leads">{"".join(tiles)}</dl>' if tiles else ""

    def _af_tiles(self) -> str:
        summary = self.result.summary
        if not is_af_judged(summary):
            return "".join(
                _tile(name, UNKNOWN, "not judged") for name in ("AF burden", "AF episodes")
            )
        longest = ""
        if self.gallery.episodes_by_length:
            index, episode = self.gallery.episodes_by_length[0]
            longest = (
                f'longest <a href="#af{index}">{duration_text(episode.end - episode.start)}</a>'
            )
        burden = percent(summary.af_time, summary.readable_time)
        burden_tile = _tile("AF burden", burden, f"{duration_text(summary.af_time)} in episodes")
        return burden_tile + _tile("AF episodes", number(summary.episodes), longest)

    def _pause_tile(self) -> str:
        summary = self.result.summary
        name = f"Pauses of {PAUSE_S:g} s or more"
        count = len(self.stats.pause_ends)
        if not has_ecg(summary) and not count:
            return _tile(name, UNKNOWN, "not judged")
        detail = ""
        if arrests := count - len(shown_spans(self.result, "pause")):
            detail = f'{arrests:,} of them <a href="#asystole">asystole</a>'
        elif count:
            longest = next(each.longest for each in summary.findings if each.kind == "pause")
            detail = f'longest <a href="#pause">{precise_duration_text(longest)}</a>'
        return _tile(name, number(count), detail)

    def _ectopy_tiles(self) -> str:
        summary = self.result.summary
        kinds = {"V beats": summary.ventricular, "S beats": summary.supraventricular}
        if self.recording.intervals and not summary.ventricular:
            kinds = {"Early beats, S or V": summary.supraventricular}
        return "".join(
            _tile(name, number(each.beats), _couplets_and_runs(each.couplets, each.runs))
            if each
            else _tile(name, UNKNOWN, "not judged")
            for name, each in kinds.items()
        )

    def _rate_tile(self, name: str, window: RateWindow | None, anchor: str) -> str:
        if window is None:
            return _tile(name, UNKNOWN, "too few beats")
        strip = "start" if self.gallery.fits_one_strip else anchor
        link = f'<a href="#{strip}">{self.clock.time_and_day(window.start)}</a>'
        return _tile(name, f"{window.rate:.0f} bpm", f"at {link}")

    def _timeline(self) -> str:
        chart = charts.timeline(self.stats, self.clock, self.recording.used)
        leads = " A lead's bars: that lead is lost." if self.result.lead_gaps else ""
        return (
            f"<section><h2>Heart rate</h2>{chart}"
            '<p class="key">Line: mean. Band: lowest to highest. ▼ pause. '
            f"The bars mark rhythms, and lost (unreadable) signal.{leads}</p></section>"
        )

    def _episodes(self) -> str:
        if not self.result.episodes:
            return "<h2>AF episodes</h2><p>No episode was confirmed.</p>"
        onsets = self.gallery.onset_strips
        rows = []
        for index, episode in enumerate(self.result.episodes, 1):
            period = self.stats.period(episode.start, episode.end, inside_only=True)
            rows.append(
                (
                    f'<a href="#af{index}">{index}</a>' if index in onsets else index,
                    self.clock.time_in_list(episode.start),
                    self.clock.time(episode.end) + ("*" if episode.cut_off else ""),
                    duration_text(episode.end - episode.start),
                    *map(number, (period.lowest_rate, period.mean_rate, period.highest_rate)),
                )
            )
        headings = ("No.", "Onset", "End", "Length", "Low", "Mean", "High")
        key = "Rates are in bpm. A bold number has a strip, below or among the key strips."
        if len(onsets) < len(rows):
            key += f" These are the {len(onsets)} longest."
        if any(episode.cut_off for episode in self.result.episodes):
            key += " * cut off by a loss of signal or the end of the recording."
        return (
            f'<h2>AF episodes: {len(rows):,}</h2><p class="key lead">{key}</p>'
            f"{folded_table('episodes', headings, rows, across=2)}{self.gallery.other_onsets()}"
        )

    def _ectopy_section(self) -> str:
        rows = ectopy.total_rows(self.result, self.clock)
        if not rows:
            return ""
        totals = table("ectopy", ectopy.ECTOPY_HEADINGS, rows)
        return f"<h2>Ectopic beats</h2>{totals}{self.gallery.v_shapes()}{self.gallery.s_example()}"

    def _hours(self) -> str:
        summary = self.result.summary
        kinds = ectopy.judged_kinds(self.result)
        judged = is_af_judged(summary)
        groups = [ectopy.find_groups(self.result, label) for label in kinds.values()]
        rows = [
            (
                self.clock.time_and_day(hour.start, short=True),
                percent(hour.readable_time, hour.end - hour.start),
                *map(number, (hour.beats, hour.lowest_rate, hour.mean_rate, hour.highest_rate)),
                percent(hour.af_time, hour.readable_time) if judged else UNKNOWN,
                hour.af_onsets if judged else UNKNOWN,
                hour.pauses if hour.mean_rate > 0 or hour.pauses else UNKNOWN,
                *(cell for each in groups for cell in each.cells(hour.start, hour.end + 1e-9)),
            )
            for hour in self.stats.hours(self.clock.tick_times(HOUR_S, summary.duration))
        ]
        headings = ["From", "Readable", "Beats", "Low", "Mean", "High", "AF", "Onsets", "Pauses"]
        for name in kinds:
            headings += [f"{name}<br>{what}" for what in ("beats", "couplets", "runs", "bigeminy")]
        return f"<h2>Hour by hour</h2>{table('hours', headings, rows)}"

    def _variability(self) -> str:
        hrv = measure_hrv(self.result)
        rows = [
            (name, f"{value:.1f} {unit}" if np.isfinite(value) else "too few normal beats", meaning)
            for name, value, unit, meaning in (
                ("SDNN", hrv.sdnn, "ms", "spread of all intervals"),
                ("SDANN", hrv.sdann, "ms", "spread of 5-minute means"),
                ("RMSSD", hrv.rmssd, "ms", "change from one to the next"),
                ("pNN50", hrv.pnn50, "%", "changes of over 50 ms"),
            )
        ]
        plot = "<p>No readable intervals.</p>"
        if np.isfinite(self.stats.rr).any():
            key = "Orange: in AF episodes. Blue: outside."
            plot = f'{charts.poincare(self.stats)}<p class="key">{key}</p>'
        return (
            '<section class="pair"><div><h2>Heart-rate variability</h2>'
            f'{table("hrv", ("", "", ""), rows)}<p class="key">Over intervals between two normal '
            "beats, outside AF. SDNN grows with a recording's length: compare like with like.</p>"
            f"</div><div><h2>Poincaré plot</h2>{plot}</div></section>"
        )

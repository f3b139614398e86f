"""Chooses the strips that the report shows, and writes their captions."""

import numpy as np

from holter.engine import RhythmSpan
from holter.engine.rhythm.event_codes import READER_RHYTHMS
from holter.formats import Recording
from holter.outputs.findings import (
    CUT_OFF_PHRASES,
    RHYTHM_NAMES,
    longest_span,
    shown_findings,
)
from holter.outputs.spans import inside

from .formatting import Clock, duration_text, escaped, number, precise_duration_text
from .statistics import Statistics, finite
from .strips import ROW_S, Highlight, Strips
from .v_shapes import group_by_shape

MAX_ONSET_STRIPS = 4  # of the longest AF episodes
MAX_RHYTHM_ROWS = 2
MAX_RATE_ROWS = 4  # The intervals of the lowest rate may include a long asystole.
MAX_SYMPTOM_STRIPS = 40
MAX_SHAPE_STRIPS = 4
FEW_V_BEATS = 8  # Up to this many V beats, a shape that occurs only once is shown too.
MAX_GAP_STRIPS = 40  # divided by the number of leads
MIN_GAP_FOR_STRIP_S = 10.0
EVIDENCE_S = 30.0  # The medians under a strip cover this much of the episode's start.
# The label for each of those medians, by attribute of Beat
EVIDENCE_LABELS = {
    "p_af": "chance of AF",
    "rmssd": "RMSSD/RR",
    "tpr": "turning points",
    "entropy": "entropy",
    "mean_kurtosis": "kurtosis",
    "p_consistency": "P consistency",
    "p_wave": "notable P",
}


class Gallery:
    def __init__(self, recording: Recording, stats: Statistics, clock: Clock) -> None:
        self._recording = recording
        self._result = stats.result
        self._stats = stats
        self._clock = clock
        self._strips = Strips(recording, stats, clock)
        # Each AF episode with its number, the longest first
        self.episodes_by_length = sorted(
            enumerate(self._result.episodes, 1), key=lambda item: item[1].start - item[1].end
        )
        self.fits_one_strip = self._result.summary.duration <= 2 * ROW_S
        # Several leads already fill the height of two rows, so strips of less weight get one.
        self._context_rows = 2 if len(recording.used) == 1 else 1
        self.onset_strips = self._onset_strips()

    def key_strips(self) -> str:
        """A strip for each finding and symptom, the extreme rates, and the recording's start."""
        strips = []
        for finding in shown_findings(self._result.summary):
            if finding.kind == "af":
                longest_number, _ = self.episodes_by_length[0]
                strips.append(self.onset_strips[longest_number])
            else:
                longest = longest_span(self._result, finding)
                words = RHYTHM_NAMES[finding.kind]
                caption = f"Longest {words.name if finding.kind in READER_RHYTHMS else words.short}"
                strips.append(self.rhythm_strip(longest, finding.kind, caption))
        if af := self._result.summary.unconfirmed_af:
            strips.append(self._unconfirmed_af_strip(af.longest_start, af.longest))
        strips += self._symptom_strips()
        if not self.fits_one_strip:
            strips += self._extreme_rate_strips()
        rows = 2 if self.fits_one_strip else self._context_rows
        evidence = self._evidence(0, min(rows * ROW_S, self._result.summary.duration))
        strips.append(
            self._strip("start", "Start of the recording", Highlight(0, 0, ""), rows, evidence)
        )
        if self._recording.intervals:
            legend = "● beat, with | below if early"
        else:
            legend = (
                "Numbers: RR in ms, where there is room. "
                "| normal beat, V ventricular, S supraventricular, ? doubted"
            )
        shading = " Grey: that lead is unreadable." if self._result.lead_gaps else ""
        return (
            f'<h2>Key strips</h2><p class="key lead">{legend}, ▼ beat flagged as AF. '
            f"Orange bar: AF. Red bar: VT, VF or asystole.{shading}</p>{''.join(strips)}"
        )

    def other_onsets(self) -> str:
        numbers = sorted(list(self.onset_strips)[1:])  # The longest is among the key strips.
        return "".join(self.onset_strips[each] for each in numbers)

    def v_shapes(self) -> str:
        if self._recording.intervals or not self._result.summary.ventricular:
            return ""
        times = self._stats.time[self._result.labels == "V"]
        # Shapes are compared in the lead in which the fewest of these beats are unreadable.
        hidden = [inside(times, gaps) for gaps in self._stats.lead_gaps]
        lead = min(range(len(hidden)), key=lambda each: hidden[each].sum(), default=0)
        compared = times[~hidden[lead]] if hidden and not hidden[lead].all() else times
        shapes = group_by_shape(self._recording, compared, lead)[:MAX_SHAPE_STRIPS]
        if len(times) > FEW_V_BEATS:
            shapes = shapes[:1] + [shape for shape in shapes[1:] if shape.count > 1]
        parts = []
        for index, shape in enumerate(shapes, 1):
            title = (
                f"V shape {index}: {number(shape.count)} of {number(len(times))} V beats; "
                f"example at {self._clock.time_and_day(shape.example_time)}"
            )
            highlight = Highlight(shape.example_time, shape.example_time, f"shape {index}")
            parts.append(self._strip(f"shape{index}", title, highlight))
        not_shown = len(compared) - sum(shape.count for shape in shapes)
        if shapes and not_shown:
            parts.append(f"<p>V beats of rarer shapes: {not_shown:,}.</p>")
        if shapes and hidden:
            words = f"Shapes are compared in lead {escaped(self._recording.used[lead])}"
            if left_out := len(times) - len(compared):
                words += f", which is unreadable at {left_out:,} of the V beats"
            parts.append(f'<p class="key">{words}.</p>')
        return "".join(parts)

    def s_example(self) -> str:
        """A strip of the longest run of S beats, or of one S beat if there is no run."""
        counts = self._result.summary.supraventricular
        if not (counts and counts.beats):
            return ""
        kind = "S" if self._result.summary.ventricular else "early"
        if run := counts.longest_run:
            time = run.start
            what = f"Longest run of {kind} beats: {run.beats} at {run.rate:.0f} bpm"
        else:
            times = self._stats.time[self._result.labels == "S"]
            time = float(times[len(times) // 2])
            what = f"An {kind} beat"
        return self._strip(
            "early", f"{what}, at {self._clock.time_and_day(time)}", Highlight(time, time, "S")
        )

    def unreadable(self) -> str:
        gaps = [gap for gap in self._result.gaps if gap.end - gap.start >= MIN_GAP_FOR_STRIP_S]
        if not gaps:
            return ""
        most = MAX_GAP_STRIPS // len(self._recording.used)
        longest = sorted(gaps, key=lambda gap: gap.start - gap.end)[:most]
        strips = []
        for index, gap in enumerate(sorted(longest, key=lambda gap: gap.start), 1):
            reason = gap.reason.replace("_", " ")
            title = (
                f"Unreadable ({reason}) for {duration_text(gap.end - gap.start)} "
                f"from {self._clock.time_and_day(gap.start)}"
            )
            highlight = Highlight(gap.start, gap.start, "signal lost")
            strips.append(self._strip(f"lost{index}", title, highlight))
        intro = (
            f"The start of each that lasts {MIN_GAP_FOR_STRIP_S:g} s or more: judge it yourself."
        )
        if len(longest) < len(gaps):
            intro += f" The {len(longest)} longest of {len(gaps)} are shown."
        return f'<h2>Unreadable stretches</h2><p class="key lead">{intro}</p>{"".join(strips)}'

    def _strip(
        self, anchor: str, title: str, highlight: Highlight, rows: int = 1, note: str = ""
    ) -> str:
        picture, scale = self._strips.draw(highlight, rows)
        return (
            f'<figure id="{anchor}"><figcaption><b>{title}</b><span>{scale}</span></figcaption>'
            f"{picture}{note}</figure>\n"
        )

    def _evidence(self, start: float, end: float) -> str:
        """A line with the median of each measure of AF, over the first beats from `start`."""
        end = min(end, start + EVIDENCE_S)
        beats = self._result.beats[self._stats.between(start, end)]
        judged = beats[beats["readable"] & beats["ready"]]
        medians = []
        for field, label in EVIDENCE_LABELS.items():
            values = finite(judged[field])
            if len(values):
                medians.append(f"{label} {np.median(values):.2f}")
        if not medians:
            return ""
        return (
            f'<p class="key">Medians, first {duration_text(end - start)}: {", ".join(medians)}</p>'
        )

    def _onset_strips(self) -> dict[int, str]:
        """Draw the onsets of the longest AF episodes, the longest first."""
        strips: dict[int, str] = {}
        for index, episode in self.episodes_by_length[:MAX_ONSET_STRIPS]:
            onset = self._clock.time_and_day(episode.start)
            lasting = duration_text(episode.end - episode.start)
            title = f"AF episode {index}: onset at {onset}, lasting {lasting}"
            if episode.cut_off:
                title += f" ({CUT_OFF_PHRASES[episode.cut_off]})"
            highlight = Highlight(episode.start, episode.start, "AF onset")
            evidence = self._evidence(episode.start, episode.end)
            rows = self._context_rows if strips else 2  # The longest is a key strip.
            strips[index] = self._strip(f"af{index}", title, highlight, rows, evidence)
        return strips

    def _unconfirmed_af_strip(self, start: float, seconds: float) -> str:
        title = (
            f"Longest possible AF: {duration_text(seconds)} at {self._clock.time_and_day(start)}"
        )
        onset = Highlight(start, start, "possible AF onset")
        return self._strip("unconfirmed", title, onset, 2, self._evidence(start, start + seconds))

    def rhythm_strip(self, span: RhythmSpan, anchor: str, caption: str) -> str:
        """Draw the whole span if it fits, and otherwise its onset."""
        words = RHYTHM_NAMES[span.kind]
        seconds = span.end - span.start
        lasting = precise_duration_text(seconds)
        title = f"{caption}: {lasting} at {self._clock.time_and_day(span.start)}"
        notes = []
        if span.cut_off:
            notes.append(CUT_OFF_PHRASES[span.cut_off])
        if not span.certain:
            notes.append(words.caveat)
        if notes:
            title += f" ({'; '.join(notes)})"
        if seconds > MAX_RHYTHM_ROWS * ROW_S - 1:
            onset = Highlight(span.start, span.start, f"{words.short} onset")
            return self._strip(anchor, title, onset, MAX_RHYTHM_ROWS)
        return self._strip(anchor, title, Highlight(span.start, span.end, lasting))

    def _symptom_strips(self) -> list[str]:
        times = [min(time, self._result.summary.duration) for time in self._recording.symptoms]
        parts = []
        for index, time in enumerate(times[:MAX_SYMPTOM_STRIPS], 1):
            title = f"Symptom {index}, marked at {self._clock.time_and_day(time)}"
            parts.append(self._strip(f"symptom{index}", title, Highlight(time, time, "mark"), 2))
        if later := ", ".join(map(self._clock.time_and_day, times[MAX_SYMPTOM_STRIPS:])):
            parts.append(f"<p>Further symptoms, without a strip: {later}.</p>")
        return parts

    def _extreme_rate_strips(self) -> list[str]:
        strips = []
        for anchor, name, window in (
            ("fastest", "Highest", self._stats.fastest),
            ("slowest", "Lowest", self._stats.slowest),
        ):
            if window:
                rate = f"{window.rate:.0f} bpm"
                title = f"{name} rate: {rate} at {self._clock.time_and_day(window.start)}"
                end = min(window.end, window.start + MAX_RATE_ROWS * ROW_S)
                strips.append(self._strip(anchor, title, Highlight(window.start, end, rate)))
        return strips

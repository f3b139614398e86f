"""Which strips the page shows, and their captions."""

import numpy as np

from holter.formats import Recording
from holter.outputs.findings import CUT_OFF

from .figures import Figures
from .findings import longest_span, strip_of
from .labels import Clock, length, number
from .strips import ROW_S, Mark, Strips
from .v_shapes import sort_by_shape

STRIP_BYTES = 3_200_000  # what the episodes' strips may take of a 5 MB page
EVIDENCE_S = 30.0
MOST_SYMPTOMS, MOST_SHAPES, MOST_GAPS, LONG_GAP_S = 40, 4, 40, 10.0
EVIDENCE = {
    "p_af": "chance of AF",
    "rmssd": "RMSSD/RR",
    "tpr": "turning points",
    "entropy": "entropy",
    "mean_kurtosis": "kurtosis",
    "p_consistency": "P consistency",
    "p_wave": "notable P",
}


class Gallery:
    def __init__(self, recording: Recording, figures: Figures, clock: Clock) -> None:
        self.recording, self.result, self.figures = recording, figures.result, figures
        self.clock, self._at = clock, clock.moment
        self.strips = Strips(recording, figures, clock)
        episodes = enumerate(self.result.episodes, 1)
        self.by_length = sorted(episodes, key=lambda e: e[1].start - e[1].end)
        self.fits_one_strip = self.result.summary.duration <= 2 * ROW_S
        self.onsets = self._onset_strips(rows=2)
        if len(self.onsets) < len(self.by_length):
            self.onsets = self._onset_strips(rows=1)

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
        known = {label: judged[f][np.isfinite(judged[f])] for f, label in EVIDENCE.items()}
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

    def key_strips(self) -> str:
        figures = self.figures
        strips = []
        for finding in self.result.summary.findings:
            if finding.kind == "af":
                strips.append(self.onsets[self.by_length[0][0]])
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
            "● beat, with | below if early"
            if self.recording.intervals
            else "Numbers: RR in ms, where there is room. "
            "| normal beat, V ventricular, S supraventricular, ? doubted"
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

    def other_onsets(self) -> str:
        onsets = self.onsets
        others = sorted(list(onsets)[1:])  # the longest is among the key strips
        return (
            "<h2>Other AF onsets</h2>" + "".join(map(onsets.__getitem__, others)) if others else ""
        )

    def v_shapes(self) -> str:
        times = self.figures.time[self.result.labels == "V"]
        shapes = sort_by_shape(self.recording, times) if self.result.summary.ventricular else []
        shown = [
            s
            for at, s in enumerate(shapes[:MOST_SHAPES])
            if s.count > 1 or len(times) < 9 or not at
        ]
        strips = [
            self._strip(
                f"shape{at}",
                f"V shape {at}: {number(shape.count)} of {number(len(times))} V beats; "
                f"example at {self._at(shape.example)}",
                Mark(shape.example, shape.example, f"shape {at}"),
            )
            for at, shape in enumerate(shown, 1)
        ]
        rest = len(times) - sum(shape.count for shape in shown)
        return "".join(strips) + f"<p>V beats of rarer shapes: {rest:,}.</p>" * bool(shown and rest)

    def s_example(self) -> str:
        counts, times = self.result.summary.supraventricular, self.figures.time
        if not (counts and counts.beats):
            return ""
        if run := counts.longest_run:
            at, what = run.start, f"Longest run of early beats: {run.beats} at {run.rate:.0f} bpm,"
        else:
            at, what = float(times[self.result.labels == "S"][counts.beats // 2]), "An early beat,"
        what = what.replace("early", "S") if self.result.summary.ventricular else what
        return self._strip("early", f"{what} at {self._at(at)}", Mark(at, at, "S"))

    def unreadable(self) -> str:
        long = [gap for gap in self.result.gaps if gap.end - gap.start >= LONG_GAP_S]
        shown = sorted(long, key=lambda gap: gap.start - gap.end)[:MOST_GAPS]
        strips = [
            self._strip(
                f"lost{at}",
                f"Unreadable ({gap.reason.replace('_', ' ')}) for {length(gap.end - gap.start)} "
                f"from {self._at(gap.start)}",
                Mark(gap.start, gap.start, "signal lost"),
            )
            for at, gap in enumerate(sorted(shown, key=lambda gap: gap.start), 1)
        ]
        some = f" The {len(shown)} longest of {len(long)} are shown." * (len(shown) < len(long))
        lead = f"The start of each that lasts {LONG_GAP_S:g} s or more: judge it yourself.{some}"
        return (
            f'<h2>Unreadable stretches</h2><p class="key lead">{lead}</p>{"".join(strips)}'
            if strips
            else ""
        )

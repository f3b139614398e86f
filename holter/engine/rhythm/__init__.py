"""What is concluded from the beats, and from the signal between them.

Each decision has one module:

- `quality`: whether the signal is lost. `lead_quality`: the same for each of several leads.
- `fused` or `rules`: the AF flag of each beat. `episodes` turns the flags into episodes.
- `labels`: N, S, V or Q for each beat. `ectopy_counts` adds them up.
- `asystole`: pauses and asystole.
- `ventricular`: VT and VF.
- `svt`: supraventricular tachycardia.
- `rates`: bradycardia and tachycardia.
- `routine`: whether the rhythm is so plain that the networks may rest.

`judge` calls them in order, and `precedence` says which conclusion ends which. `state` holds the
state of them all. `totals` and `summary_row` make the summary.

A comment that begins "Without this" says what a rule is worth on fit/, in cross-validation.
docs/model.md gives the method.
"""

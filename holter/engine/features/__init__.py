"""What is measured on each beat, and on the waveform between beats.

`measure` is the entry for a new beat. The modules serve these users:

- The published rules: `moments`, `irregularity` and `notable_p`.
- The rhythm network: `rr_pattern`.
- The shape network: `qrs_shape`, `p_wave` and `noise`, with `recent_segments`.
- The labeller, one beat later: `ectopy`, with `rr_history`, `beat_shape`, `templates` and
  `template_features`.
- The waveform network, twice a second: `waveform`, with `trace`, `vf_band` and `periodicity`.
- The search for pauses and asystole: `silence`, with `usual_beat`.

A network input is a `feature()` field, declared beside the kernel that measures it. Its comment
says what it measures and names its scale, which `scales` defines.
"""

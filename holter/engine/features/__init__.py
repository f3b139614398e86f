"""What is measured on a beat.

For the published rules: `moments`, `irregularity` and `notable_p`. For the networks:
`rr_pattern`, `qrs_shape`, `p_wave` and `noise`, each of which declares its features beside the
kernel that measures them. `measure` calls them all. For the labeller, one beat later: `ectopy`,
which compares a `beat_shape` with the `templates`.
"""

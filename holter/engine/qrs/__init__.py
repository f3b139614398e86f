"""The QRS detector of Pan and Tompkins (1985), after its filters in `frontend`.

In the paper's order: `integration` (with squaring), `peaks`, `r_peak` (the fiducial mark),
`thresholds` (with the learning phase), `t_wave`, `search_back` and `decision`. `template` and
`candidates` are additions, and `detector` joins them all.
"""

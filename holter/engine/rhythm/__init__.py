"""What is concluded from the beats.

AF comes from the papers' `rules`, or from the `fused` detector, whose networks (`gru`, `model`)
also judge signal `quality`. Flags become `episodes`. `judge` calls them in order. Beats get their
`labels` one beat later, and `ectopy_counts` adds those up.
"""

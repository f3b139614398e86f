"""The offline methods of the papers that docs/papers.md cites.

`kurtosis` fits the bands of a rule that the engine runs. `moments` and `wavelet` compute features,
`moments_fit` and `wavelet_fit` fit and score classifiers on them, and `classify` applies those.
"""

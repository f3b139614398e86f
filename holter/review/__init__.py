"""Review of a result by a reader."""

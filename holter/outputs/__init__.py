"""Where a monitor's events go. Each output is an `Output`; a stream feeds any number of them."""

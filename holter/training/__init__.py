"""Fits the engine's four networks. `holter fit networks` runs it; see docs/model.md.

The work has four steps:

1. `databases` reads the annotated recordings into memory.
2. The `*_sampler` modules draw random examples from them. They augment the real signals, and make
   synthetic ones with `rendering`, `ectopic_rhythms` and `ectopic_shapes`.
3. The `*_examples` modules run the engine over each example. They pair the inputs that it computes
   for a network with the outputs that the network should give.
4. `distillation` fits each network to those pairs, with `gru_training`.

`validation` measures the result on patients that were left out.

Most unnamed numbers in step 2 are the chances and ranges of random draws. Times are in seconds, and
amplitudes are relative to the QRS height. The weights that a seed gives depend on the order and
number of the draws, so moving one changes the fit.
"""

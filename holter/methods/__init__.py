"""The papers' offline methods, and the fitting of the models that ship with the engine."""

"""A chip's loops for weights that must stay singles. They are compiled only if they are needed."""

from holter.engine.networks.model import Model

from .loops import chip_loops

WIDE_LOOPS = chip_loops(__name__, Model)

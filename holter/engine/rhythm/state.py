"""The state of the rhythm stage."""

from ..runtime import Count, State
from ..runtime.tables import Cursor
from .episodes import Episodes
from .fused import Fused
from .labels import Labeller
from .quality import Quality
from .rates import Rates
from .routine import Routine
from .rules import KurtosisBands
from .runs import FastRun
from .spans import Spans
from .totals import Totals
from .ventricular import Ventricular


class Rhythm(State):
    detector: Count  # an index into `judge.DETECTORS`
    cursor: Cursor
    quality: Quality
    totals: Totals
    bands: KurtosisBands
    episodes: Episodes
    fused: Fused
    labeller: Labeller
    spans: Spans
    rates: Rates
    ventricular: Ventricular
    s_run: FastRun
    routine: Routine

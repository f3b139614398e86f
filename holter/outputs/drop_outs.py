"""Chooses which drop-outs of single leads get lines of text, so that a noisy lead gives no flood.

The other leads go on through a drop-out, so it matters less than the findings that it would bury.
"""

import math
from dataclasses import dataclass

from holter.engine import LeadLost, LeadRestored
from holter.outputs.terminal import clock_time, printable

FIRST_LISTED = 3  # So many drop-outs of each lead are listed, however short they are.
LONG_DROP_OUT_S = 300.0  # A later one is listed once it has lasted this long,
STEADY_S = 3600.0  # or at once if the lead had been readable for this long.

TimedText = tuple[float, str]


@dataclass
class _Lead:
    name: str
    drop_outs: int = 0
    loss: LeadLost | None = None  # the one under way
    is_listed: bool = False  # whether that loss has had its line
    restored_at: float = math.inf
    has_hidden_any: bool = False


class DropOutLines:
    def __init__(self, leads: tuple[str, ...]) -> None:
        self._leads = [_Lead(printable(name)) for name in leads]

    def describe(self, event: LeadLost | LeadRestored) -> list[TimedText]:
        """The lines for an event, if any. Call `overdue` with its time first."""
        lead = self._leads[event.lead]
        if isinstance(event, LeadRestored):
            loss, lead.loss, lead.restored_at = lead.loss, None, event.time
            if not (loss and lead.is_listed):
                return []
            length = clock_time(event.time - loss.time)
            return [(event.time, f"** lead {lead.name} restored, after {length}")]
        lead.loss, lead.is_listed = event, False
        lead.drop_outs += 1
        if lead.drop_outs <= FIRST_LISTED or event.time - lead.restored_at >= STEADY_S:
            return [_list_loss(lead, event)]
        if lead.has_hidden_any:
            return []
        lead.has_hidden_any = True
        rule = f"drop-outs under {LONG_DROP_OUT_S / 60:g} min are not listed"
        return [(event.time, f"** lead {lead.name} lost again; from here, its {rule}")]

    def overdue(self, now: float) -> list[TimedText]:
        """The lines for losses that were held back, and have become long by `now`."""
        return [
            _list_loss(lead, lead.loss)
            for lead in self._leads
            if lead.loss and not lead.is_listed and now - lead.loss.time >= LONG_DROP_OUT_S
        ]

    def unfinished(self) -> list[TimedText]:
        """The lines for losses that were held back, and last to the end."""
        return self.overdue(math.inf)


def _list_loss(lead: _Lead, loss: LeadLost) -> TimedText:
    lead.is_listed = True
    return loss.time, f"** lead {lead.name} lost ({loss.reason.replace('_', ' ')})"

"""A serial board or a strap as a source, with the session that shows and records its signal."""

from collections.abc import Generator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from holter.devices.bluetooth import is_strap
from holter.devices.link import Link
from holter.devices.strap_link import StrapLink
from holter.engine import BaseMonitor, Event
from holter.formats import InputError
from holter.formats.messages import Notify
from holter.outputs.json_lines import plain_options
from holter.outputs.latency import Latency
from holter.outputs.recorder import (
    BaseRecorder,
    IntervalRecorder,
    RecordedLead,
    Recorder,
    prepare_folder,
)
from holter.pipeline.checks.input_check import UnconfirmedRate
from holter.pipeline.lead_quality import best_ecg
from holter.pipeline.run import Run
from holter.pipeline.session import Session


class Board(Link):
    """An open board. Its warnings and clock marks go to its `session`, and on to `notify`."""

    def __init__(self, port: str, notify: Notify, **wire: Any) -> None:
        self.session = Session(notify)
        self._open_watches = ExitStack()
        super().__init__(
            port, notify=self.session.notify, mark=self.session.mark, choose_ecg=best_ecg, **wire
        )
        self.session.link = self

    def __exit__(self, *error: Any) -> None:
        try:
            self._open_watches.close()  # This completes a recording that was left unfinished.
        finally:
            super().__exit__(*error)

    def open_recorder(self, folder: Path, options: dict[str, Any]) -> BaseRecorder:
        """Create the files of a recording. `options` are the monitor's, for the event log."""
        lead = RecordedLead(
            self.name,
            self.lead,
            self.fs,
            self.gain,
            self.unit,
            self.start_time,
            self.zero,
            self.used[1:],
        )
        recorder_class = IntervalRecorder if self.intervals else Recorder
        return recorder_class(folder, lead, plain_options(options), self.session.notify)

    def new_run(self, monitor: BaseMonitor, latency: Latency | None = None) -> Run:
        return Run(
            monitor,
            [self.session],
            latency=latency,
            check_rate=None if self.is_rate_confirmed else UnconfirmedRate(self.fs),
            notify=self.session.notify,
            live=True,
        )

    def watch(
        self,
        monitor: BaseMonitor,
        duration: float | None,
        record: Path | None,
        options: dict[str, Any],
    ) -> Generator[Event, None, None]:
        """The events as they happen. Closing the board ends them."""

        def events() -> Generator[Event, None, None]:
            if record:
                self.session.record(self.open_recorder(record, options))
            yield from self.new_run(monitor).events(self.blocks(duration))
            self.check_recording()

        if record:
            prepare_folder(record)
        return self._open_watches.enter_context(closing(events()))

    def check_recording(self) -> None:
        """Raise `InputError` if the recording is shorter than the run."""
        recorder = self.session.recorder
        if recorder and recorder.failure:
            raise InputError(
                f"the recording ended early, and is shorter than what was shown: {recorder.record}"
            )


class Strap(Board, StrapLink):
    """An open strap: a `Board` whose link is Bluetooth."""


def open_board(port: str, notify: Notify, **wire: Any) -> Board:
    return (Strap if is_strap(port) else Board)(port, notify, **wire)

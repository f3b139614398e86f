"""Scores the test databases as `holter evaluate` does. No record is scored twice the same way."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from holter.evaluation import RecordResult, Score, find_records, total
from holter.evaluation.after_review import score_after_review
from holter.evaluation.records import score_found
from holter.evaluation.two_leads import score_two
from holter.formats import InputError
from holter.outputs.terminal import print_message


class Scores:
    """`options` are a monitor's, for every run. `map_records` is `map`, or a parallel one."""

    def __init__(
        self,
        data: Path,
        options: dict[str, Any],
        map_records: Callable[..., Iterable[RecordResult]] = map,
    ) -> None:
        self.folder = data / "test"
        self.options = options
        self._map_records = map_records
        self._known: dict[object, list[RecordResult]] = {}

    def records(self, *databases: str, **setting: Any) -> list[RecordResult]:
        """Return each record's result. `setting` has further options, for this run alone.

        With `two_leads=True` two leads are scored, and with `reverse=True` too the second is main.
        With `review=True` only the labels after review are scored.
        """
        return [result for name in databases for result in self._score(name, setting)]

    def total(self, *databases: str, without: tuple[str, ...] = (), **setting: Any) -> Score:
        results = self.records(*databases, **setting)
        return total(result for result in results if result.name not in without)

    def _score(self, database: str, setting: dict[str, Any]) -> list[RecordResult]:
        key = database, frozenset(setting.items())
        if key in self._known:
            return self._known[key]
        folder = self.folder / database
        if not folder.is_dir():
            raise InputError(f"{folder} is missing; build it as docs/data.md describes")
        print_message(" ".join([database, *(f"{name}={value}" for name, value in setting.items())]))
        options = self.options | setting
        two_leads = options.pop("two_leads", False)
        if options.pop("review", False):
            score = partial(score_after_review, all_leads=two_leads, **options)
        else:
            score = partial(score_two if two_leads else score_found, **options)
        results = list(self._map_records(score, find_records(folder).items()))
        for result in results:
            if result.error is not None:  # A total over fewer records would mislead.
                raise InputError(f"{database}/{result.name} cannot be scored: {result.error}")
        self._known[key] = results
        return results

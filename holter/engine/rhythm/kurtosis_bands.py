"""The fitted bands of the kurtosis rules: the shipped ones, or a user's own from a file."""

import json
import pkgutil
from dataclasses import asdict, dataclass, fields
from typing import Self

FORMAT = "holter-kurtosis"
FORMAT_VERSION = 1


@dataclass(frozen=True)
class KurtosisModel:
    """The fields of `rules.KurtosisBands`, and the windows that they were fitted with."""

    centre: float
    spread: float
    deviation_centre: float
    deviation_spread: float
    before: float
    after: float
    window: int

    @classmethod
    def parse(cls, text: bytes, source: str) -> Self:
        try:
            stored = json.loads(text)
            kind, version = stored["format"], stored["version"]
        except (ValueError, TypeError, KeyError, RecursionError):
            kind = version = None
        if kind != FORMAT:
            raise ValueError(
                f"{source} is not a kurtosis or fused model; make one with holter fit kurtosis"
            )
        if version != FORMAT_VERSION:
            raise ValueError(f"{source} is of an unknown version; upgrade holter, or fit it again")
        values = {field.name: stored.get(field.name) for field in fields(cls)}
        for name, value in values.items():
            if type(value) not in (int, float) or not 0 <= value < 1e9:
                raise ValueError(f"{source} has no valid {name}; fit it again")
        return cls(**values)

    def to_json(self) -> str:
        stored = {"format": FORMAT, "version": FORMAT_VERSION, **asdict(self)}
        return json.dumps(stored, indent=1, allow_nan=False) + "\n"


SHIPPED_BANDS = KurtosisModel.parse(
    pkgutil.get_data(__package__, "kurtosis.json") or b"", "the installed kurtosis.json"
)

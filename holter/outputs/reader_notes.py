"""What the reader of a recording writes about it, for the report."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReaderNotes:
    """Each field is free text, and may be empty. `diary` and `conclusion` have several lines."""

    patient_name: str = ""
    patient_id: str = ""
    birth_date: str = ""
    sex: str = ""
    indication: str = ""
    medication: str = ""
    diary: str = ""
    conclusion: str = ""
    reader: str = ""  # who reviewed the recording

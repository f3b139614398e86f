"""What a reader wrote, as parts of the report: the patient, the conclusion and the diary."""

import html
import unicodedata

from holter.outputs.reader_notes import ReaderNotes

# A longer field gets a section further down, so that the conclusion stays on the first page.
MAX_FIELD_CHARACTERS = 200
_FIELD_LABELS = {
    "patient_name": "Patient",
    "patient_id": "ID",
    "birth_date": "Born",
    "sex": "Sex",
    "indication": "Indication",
    "medication": "Medication",
    "reader": "Reviewed by",
}


def review_banner(notes: ReaderNotes) -> str:
    """Say that the result is a reviewed one, and show the fields that are filled."""
    fields = []
    for name, label in _FIELD_LABELS.items():
        text = " ".join(getattr(notes, name).split())
        if len(text) > MAX_FIELD_CHARACTERS:
            shown = _as_html(text[:MAX_FIELD_CHARACTERS])
            fields.append(_field(label, f'{shown}… <a href="#{name}">(in full below)</a>'))
        elif text:
            fields.append(_field(label, _as_html(text)))
    banner = (
        '<p id="reviewed"><b>Reviewed result:</b> '
        "the automatic analysis with a reader's corrections.</p>"
    )
    return banner + (f'<dl id="patient">{"".join(fields)}</dl>' if fields else "")


def conclusion(notes: ReaderNotes) -> str:
    return _section("conclusion", "Reader's conclusion", notes.conclusion)


def diary_and_long_fields(notes: ReaderNotes) -> str:
    sections = [
        _section(name, label, getattr(notes, name))
        for name, label in _FIELD_LABELS.items()
        if len(" ".join(getattr(notes, name).split())) > MAX_FIELD_CHARACTERS
    ]
    return _section("diary", "Diary", notes.diary) + "".join(sections)


def _field(label: str, content: str) -> str:
    return f'<div><dt>{label}</dt><dd dir="auto">{content}</dd></div>'


def _section(anchor: str, title: str, text: str) -> str:
    if not text.strip():
        return ""
    lines = "\n".join(map(_as_html, text.strip().splitlines()))
    return f'<div id="{anchor}"><h2>{title}</h2><p class="typed" dir="auto">{lines}</p></div>'


def _as_html(line: str) -> str:
    """Only control characters and lone surrogates are replaced: some scripts need joiners."""
    return html.escape(
        "".join(
            "?" if unicodedata.category(char) in ("Cc", "Cs") else char
            for char in line.replace("\t", " ")
        )
    )

"""The report's HTML tables. Cells are HTML, so a user's text must be escaped first."""

import math
from collections.abc import Iterable, Sequence

BLOCK_ROWS = 15  # A folded table is read in blocks of this height, and no page break splits one.


def table(name: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    body = "\n".join("<tr>" + "".join(f"<td>{cell}" for cell in row) for row in rows)
    head = "".join(f"<th>{each}" for each in headings)
    return f'<table id="{name}"><thead><tr>{head}<tbody>{body}</table>'


def folded_table(
    name: str, headings: Sequence[str], rows: Sequence[Sequence[object]], across: int
) -> str:
    """Set a long list in `across` columns of rows, which are read downwards as in a newspaper."""
    # A short list gets no more columns than it fills.
    across = math.ceil(len(rows) / math.ceil(len(rows) / across))
    blocks = []
    for first in range(0, len(rows), across * BLOCK_ROWS):
        block = rows[first : first + across * BLOCK_ROWS]
        height = math.ceil(len(block) / across)
        padded = [*block, *[[""] * len(headings)] * (across * height - len(block))]
        lines = (_side_by_side("td", padded[line::height]) for line in range(height))
        blocks.append("<tbody>" + "\n".join(lines))
    head = _side_by_side("th", [headings] * across)
    return f'<table id="{name}" class="folded"><thead>{head}{"".join(blocks)}</table>'


def _side_by_side(tag: str, rows: Sequence[Sequence[object]]) -> str:
    groups = ("".join(f"<{tag}>{cell}" for cell in row) for row in rows)
    return "<tr>" + f"<{tag} class=fold>".join(groups)

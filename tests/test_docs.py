"""The documentation's links lead somewhere, and its list of records is true.

To write that list anew: python -m tests.test_docs DATA > docs/records.txt
"""

import re
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])


def anchors(page):
    titles = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#\\]*)#?([\w-]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (name, anchor)


def records_in(folder):
    """The names of a folder's records. Those of not-ecg end in the signal that they hold."""
    headers = sorted(folder.glob("*.hea"))
    if folder.name == "not-ecg":
        return [f"{header.stem}:{header.read_text().split('#')[-1].strip()}" for header in headers]
    return [header.stem for header in headers]


def listed_records():
    lines = (ROOT / "docs/records.txt").read_text(encoding="utf-8").splitlines()
    return {folder: names for folder, *names in map(str.split, lines)}


def test_the_listed_records_are_those_of_the_data_folder(data):
    listed = listed_records()
    assert {folder: records_in(data / folder) for folder in listed} == listed


def test_the_data_page_counts_the_listed_records():
    page = (ROOT / "docs/data.md").read_text(encoding="utf-8")
    stated = {}
    for name, fit, test in re.findall(r"(?m)^\| ([\w-]+) \| (\d+) \| (\d+) \|", page):
        stated |= {f"fit/{name}": int(fit), f"test/{name}": int(test)}
    counted = {folder: len(names) for folder, names in listed_records().items()}
    assert {folder: count for folder, count in stated.items() if count} == counted


def test_no_record_is_in_both_splits():
    # These folders are cut from the same database as another, and share its names.
    database_of = {"handheld": "cinc2017", "not-ecg": "cinc2015", "nsrdb-signal": "nsrdb"}
    records = {"fit": set(), "test": set()}
    for folder, names in listed_records().items():
        split, database = folder.split("/")
        database = database_of.get(database, database)
        records[split] |= {(database, name.partition(":")[0]) for name in names}
    assert records["fit"] and not records["fit"] & records["test"]


if __name__ == "__main__":
    data_folder = Path(sys.argv[1])
    for folder in sorted([*data_folder.glob("fit/*/"), *data_folder.glob("test/*/")]):
        print(folder.relative_to(data_folder).as_posix(), *records_in(folder))

"""The command that writes the tables of docs/accuracy.md."""

import json
import pkgutil
import re
import shutil

import pytest

from bench.accuracy import __main__ as command
from bench.accuracy.page import format_table, replace_table
from bench.accuracy.scores import Scores
from bench.accuracy.tables import TABLES
from holter.cli import main as holter
from holter.engine.networks import weights_file
from holter.formats import InputError

TEXT = """Before
<!-- table: a -->
| old | x |
|---|---|
| peer (quoted) | 7 |
<!-- end of table -->
Between
<!-- table: b -->
| kept |
<!-- end of table -->
"""


@pytest.fixture
def page(tmp_path, monkeypatch):
    copy = shutil.copyfile(command.PAGE, tmp_path / "accuracy.md")
    monkeypatch.setattr(command, "PAGE", copy)
    return copy


@pytest.fixture
def few_records(tmp_path, data):
    """A data folder with the first record of each database, and those that the tables name."""
    named = {"mitdb": ["102", "104", "107", "217", "232"]}
    for source in (data / "test").iterdir():
        folder = tmp_path / "data/test" / source.name
        folder.mkdir(parents=True)
        names = [min(source.glob("*.hea")).stem, *named.get(source.name, [])]
        for file in source.iterdir():
            if file.stem in names:
                shutil.copyfile(file, folder / file.name)
            elif file.suffix == ".csv":
                lines = file.read_text().splitlines(keepends=True)
                (folder / file.name).write_text("".join(x for x in lines if names[0] in x))
    return tmp_path / "data"


def test_only_the_measured_rows_of_one_table_change():
    rows = [["new", ""], ["holter", "1"]]
    once = replace_table(TEXT, "a", format_table(TEXT, "a", rows))
    table = "\n| new | |\n|---|---|\n| holter | 1 |\n| peer (quoted) | 7 |\n\n"
    assert once == TEXT.replace("| old | x |\n|---|---|\n| peer (quoted) | 7 |\n", table)
    assert replace_table(once, "a", format_table(once, "a", rows)) == once


def test_a_lost_marker_costs_no_text():
    with pytest.raises(InputError, match="only a table between"):
        replace_table(TEXT.replace("<!-- end of table -->\n", "", 1), "a", "| new |")


def test_a_quoted_row_must_fit_the_columns():
    with pytest.raises(InputError, match="3 cells"):
        format_table(TEXT, "a", [["one", "two", "three"]])


def test_every_table_of_the_page_is_measured():
    text = command.PAGE.read_text(encoding="utf-8")
    assert re.findall(r"<!-- table: (.*) -->", text) == list(TABLES)
    assert "\n|" not in re.sub(r"(?s)<!-- table: .*?<!-- end of table -->", "", text)


@pytest.mark.parametrize(
    ("flags", "message"), [([], "docs/data.md"), (["--model", "absent.json"], "absent.json")]
)
def test_bad_input_gets_one_line_and_leaves_the_page(tmp_path, page, capsys, flags, message):
    before = page.read_bytes()
    assert command.main([str(tmp_path), *flags]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line and page.read_bytes() == before


def test_no_total_leaves_out_a_bad_record(tmp_path):
    (tmp_path / "test/gudb").mkdir(parents=True)
    (tmp_path / "test/gudb/r.atr").touch()
    with pytest.raises(InputError, match="gudb/r cannot be scored"):
        Scores(tmp_path, {}).total("gudb")


def test_the_page_gets_the_figures_of_holter_evaluate(few_records, page, capsys):
    assert command.main([str(few_records), "--jobs=1"]) == 0
    mitdb, cells = few_records / "test/mitdb", []
    for records in ([mitdb], [mitdb / "100"]):  # The others are 232, and the paced ones.
        assert holter(["evaluate", *map(str, records), "--json"]) == 0
        s = json.loads(capsys.readouterr().out.splitlines()[-1])["labels"]["s"]
        cells.append(f"{100 * s['se']:.1f} / {100 * s['ppv']:.1f}")
    assert f"| {cells[0]} | {cells[1]} |" in page.read_text(encoding="utf-8")


def test_the_workers_use_the_model_and_printing_leaves_the_page(few_records, page, capsys):
    stored = json.loads(pkgutil.get_data(weights_file.__package__, "fused.json"))
    for network in stored["networks"].values():
        network["output_bias"] = [bias + 20 for bias in network["output_bias"]]
    model = few_records / "model.json"
    model.write_text(json.dumps(stored))
    before, printed = page.read_bytes(), []
    for flags in (["--jobs=1"], ["--jobs=1", f"--model={model}"], ["--jobs=2", f"--model={model}"]):
        assert command.main([str(few_records), "--only=labels", "--print", *flags]) == 0
        printed.append(capsys.readouterr().out)
    assert printed[0] != printed[1] == printed[2] and page.read_bytes() == before

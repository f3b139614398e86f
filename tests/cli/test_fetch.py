"""holter fetch: its flags, messages and exit codes, against a local stand-in for PhysioNet."""

import pytest

from holter.cli import main

FILES = {
    "a.hea": b"a 1 100 4\na.dat 16 200 16 0 0 0 0 II\n",
    "a.dat": bytes(range(8)),
    "a.atr": b"\x01\x04\0\0",
    "b.hea": b"b 0 100 0\n",
}


@pytest.fixture(autouse=True)
def toydb(physionet, monkeypatch, tmp_path):
    physionet.publish({**FILES, "RECORDS": b"a\nb\n", "ANNOTATORS": b"atr\treference beats\n"})
    monkeypatch.chdir(tmp_path)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_fetches_every_file(tmp_path, capsys):
    assert main(["fetch", "toydb"]) == 0
    assert contents(tmp_path / "toydb") == FILES
    out, err = capsys.readouterr()
    assert out == "Fetched 2 of toydb's 2 records into toydb\n"
    assert "[2/2] b" in err


def test_fetches_chosen_records_to_a_chosen_folder(tmp_path):
    assert main(["fetch", "toydb", "b", "--out", "new/place"]) == 0
    assert contents(tmp_path / "new/place") == {"b.hea": FILES["b.hea"]}


def test_a_failed_download_leaves_no_half_record_and_resumes(physionet, tmp_path, capsys):
    assert main(["fetch", "toydb", "b"]) == 0
    physionet.publish({"a.dat": 500})
    assert main(["fetch", "toydb"]) == 2
    assert list(contents(tmp_path / "toydb")) == ["b.hea"]
    physionet.publish(FILES)
    capsys.readouterr()
    assert main(["fetch", "toydb"]) == 0
    assert capsys.readouterr().out.splitlines() == [
        "Fetched 1 of toydb's 2 records into toydb",
        "Already there: 1. Name a record to fetch it anew.",
    ]
    assert contents(tmp_path / "toydb") == FILES


def test_naming_a_record_repairs_it(tmp_path):
    assert main(["fetch", "toydb"]) == 0
    (tmp_path / "toydb/a.dat").write_bytes(FILES["a.dat"][:3])
    assert main(["fetch", "toydb", "a"]) == 0
    assert contents(tmp_path / "toydb") == FILES


def test_skipped_entries_are_reported_at_the_end(physionet, tmp_path, capsys):
    physionet.publish({"RECORDS": b"../c\na\nb\n", "a.dat": 404})
    assert main(["fetch", "toydb"]) == 2
    assert list(contents(tmp_path / "toydb")) == ["b.hea"]
    out, err = capsys.readouterr()
    assert out == "Fetched 1 of toydb's records into toydb\n"
    assert err.splitlines()[-3:] == [
        "holter: skipped ../c: the name ../c could lead outside the folder",
        "holter: skipped a: PhysioNet lacks a.dat",
        "holter: 2 of toydb's entries could not be fetched; look for them on its web page",
    ]


@pytest.mark.parametrize(
    ("arguments", "files", "message"),
    [
        (["nodb"], {}, "no database 'nodb'"),
        (["toy db"], {}, "not a database name"),
        (["toydb", "c"], {}, "no record 'c'; its records start a, b"),
        (["toydb", "--out", "taken/here"], {}, "choose another --out"),
        (["toydb"], {"RECORDS": 404}, "lists no records"),
        (["toydb"], {"RECORDS": 403}, "refused access"),
        (["toydb"], {"a.dat": 500}, "again to resume"),
        (["toydb"], {"a.dat": None}, "again to resume"),
    ],
)
def test_failures_get_one_line(physionet, tmp_path, capsys, arguments, files, message):
    (tmp_path / "taken").touch()
    physionet.publish(files)
    assert main(["fetch", *arguments]) == 2
    assert message in capsys.readouterr().err.splitlines()[-1]


def test_a_page_without_a_version_is_refused(physionet, capsys):
    physionet.pages["/content/toydb/"] = b"Sign in to this network"
    assert main(["fetch", "toydb"]) == 2
    assert "not a WFDB database" in capsys.readouterr().err.splitlines()[-1]

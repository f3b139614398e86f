"""The downloader, against a local server with each layout that PhysioNet's databases have."""

import numpy as np
import pytest
import wfdb

from holter import InputError
from replay.fetch import fetch_records

pytestmark = pytest.mark.usefixtures("physionet")


def record_files(path):
    """A header and a signal file of four samples."""
    name = path.rpartition("/")[2]
    header = f"# a comment\r\n{name} 1 100 4\r\n{name}.dat 16 200 16 0 0 0 0 II\r\n"
    return {f"{path}.hea": header.encode(), f"{path}.dat": np.arange(4, dtype="<i2").tobytes()}


def contents(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


NESTED_FILES = record_files("p/1/a") | record_files("p/1/b") | record_files("p/2/deep/c")
NESTED_LISTS = {
    "RECORDS": b"p/1/\r\np/2/\r\n\r\n",
    "p/1/RECORDS": b"a\nb\n",
    "p/2/RECORDS": b"deep/\n",
    "p/2/deep/RECORDS": b"c",
}


def test_folders_are_fetched_and_resumed_record_by_record(physionet, tmp_path):
    physionet.publish(NESTED_FILES | NESTED_LISTS | {"p/1/b.dat": 500})
    with pytest.raises(InputError, match="again to resume"):
        fetch_records("toydb", [], tmp_path)
    assert contents(tmp_path) == record_files("p/1/a")

    physionet.publish(NESTED_FILES)
    physionet.requested.clear()
    result = fetch_records("toydb", [], tmp_path)
    assert (result.already_present, result.fetched) == (["p/1/a"], ["p/1/b", "p/2/deep/c"])
    assert not [path for path in physionet.requested if "/p/1/a" in path]
    assert contents(tmp_path) == NESTED_FILES


@pytest.mark.parametrize(
    ("names", "records"),
    [
        (["p/1/b"], ["p/1/b"]),
        (["p/1/"], ["p/1/a", "p/1/b"]),
        (["p/1", "p/1/a"], ["p/1/a", "p/1/b"]),
        (["p/2/deep/c"], ["p/2/deep/c"]),
        (["p"], ["p/1/a", "p/1/b", "p/2/deep/c"]),
    ],
)
def test_a_record_or_a_folder_can_be_named(physionet, tmp_path, names, records):
    physionet.publish(NESTED_FILES | NESTED_LISTS)
    assert fetch_records("toydb", names, tmp_path).fetched == records


def test_naming_a_record_opens_no_other_folder(physionet, tmp_path):
    physionet.publish(NESTED_FILES | NESTED_LISTS)
    fetch_records("toydb", ["p/1/a"], tmp_path)
    assert not [path for path in physionet.requested if "/p/2/" in path]


def test_an_unknown_name_is_refused_before_any_download(physionet, tmp_path):
    physionet.publish(NESTED_FILES | NESTED_LISTS)
    with pytest.raises(InputError, match="no record 'p/1/z'; its records start p/1/a, p/1/b"):
        fetch_records("toydb", ["p/1/a", "p/1/z"], tmp_path)
    assert contents(tmp_path) == {}


def test_an_edf_entry_needs_no_header(physionet, tmp_path):
    files = {"s1/r01.edf": b"0       one", "s1/r01.edf.qrs": b"\0\0", "r02.edf": b"0       two"}
    physionet.publish(files | {"RECORDS": b"s1/r01.edf\nr02.edf\n", "ANNOTATORS": b"qrs\tbeats\n"})
    assert fetch_records("toydb", [], tmp_path).failures == {}
    assert contents(tmp_path) == files
    assert not [path for path in physionet.requested if path.endswith(".hea")]
    assert fetch_records("toydb", [], tmp_path).already_present == ["s1/r01.edf", "r02.edf"]


def test_a_record_of_segments_can_be_read_by_wfdb(physionet, tmp_path):
    files = record_files("p/m_1") | record_files("p/m_2")
    files["p/m.hea"] = b"m/4 1 100 10\nm_layout 0\nm_1 4\n~ 2\nm_2 4\n"
    files["p/m_layout.hea"] = b"m_layout 1 100 0\n~ 0 200 16 0 0 0 0 II\n"
    physionet.publish(files | {"RECORDS": b"p/m\n"})
    assert fetch_records("toydb", [], tmp_path).fetched == ["p/m"]
    assert contents(tmp_path) == files
    samples = wfdb.rdrecord(tmp_path / "p/m").p_signal[:, 0] * 200
    np.testing.assert_allclose(samples, [0, 1, 2, 3, np.nan, np.nan, 0, 1, 2, 3])


def test_a_signal_file_that_two_leads_share_is_downloaded_once(physionet, tmp_path):
    header = b"a 2 100 2\na.dat 16\na.dat 16\n"
    physionet.publish(record_files("a") | {"a.hea": header, "RECORDS": b"a\n"})
    assert fetch_records("toydb", [], tmp_path).fetched == ["a"]
    assert sum(path.endswith("a.dat") for path in physionet.requested) == 1


def test_missing_files_do_not_stop_the_other_records(physionet, tmp_path):
    physionet.publish(record_files("b") | record_files("z"))
    physionet.publish({"b.dat": 404, "b.atr": b"\0\0", "e.hea": b"<html>"})
    physionet.publish({"RECORDS": b"a\nb\nc/\nd.edf\ne\nz\n", "ANNOTATORS": b"atr\n"})
    result = fetch_records("toydb", [], tmp_path)
    assert result.failures == {
        "a": "PhysioNet lacks a.hea",
        "b": "PhysioNet lacks b.dat",
        "c/": "PhysioNet lacks c/RECORDS",
        "d.edf": "PhysioNet lacks d.edf",
        "e": "e.hea is not a WFDB header",
    }
    assert contents(tmp_path) == record_files("z")
    assert fetch_records("toydb", ["c/x"], tmp_path).failures == {"c/": result.failures["c/"]}


def test_a_download_that_is_cut_short_keeps_the_old_record(physionet, tmp_path):
    physionet.publish(record_files("a") | {"RECORDS": b"a\n"})
    fetch_records("toydb", [], tmp_path)
    physionet.publish({"a.dat": (b"half", 8)})
    with pytest.raises(InputError, match="again to resume"):
        fetch_records("toydb", ["a"], tmp_path)
    assert contents(tmp_path) == record_files("a")


@pytest.mark.parametrize(
    "files",
    [
        *(
            {"RECORDS": entry + b"\nz\n"}
            for entry in (b"../x", b"../x.edf", b"../", b"./", b"/", b"p/../../x", b"TMP/x.edf")
        ),
        *({"RECORDS": entry + b"\nz\n"} for entry in (b"..\\x", b"C:x", b"x\0y")),
        {"RECORDS": b"p/\nz\n", "p/RECORDS": b"../../x\n"},
        {"RECORDS": b"p/\nz\n", "p/RECORDS": b"TMP/x.edf\n"},
        {"RECORDS": b"a\nz\n", "a.hea": b"a 1 100 4\n../x.dat 16\n"},
        {"RECORDS": b"a\nz\n", "a.hea": b"a 1 100 4\nTMP/x.dat 16\n"},
        {"RECORDS": b"a\nz\n", "a.hea": b"a/1 1 100 4\n../x 4\n"},
    ],
)
def test_names_that_leave_the_folder_are_refused(physionet, tmp_path, files):
    files = {name: text.replace(b"TMP", bytes(tmp_path)) for name, text in files.items()}
    physionet.publish(record_files("z") | files)
    result = fetch_records("toydb", [], tmp_path / "out")
    (cause,) = result.failures.values()
    assert "outside the folder" in cause
    assert sorted(contents(tmp_path)) == ["out/z.dat", "out/z.hea"]

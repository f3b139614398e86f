import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from holter.evaluation import EvaluationError, read_reference, read_strip_labels


def write(folder, annotator, *annotations):
    folder.mkdir(exist_ok=True)
    (folder / "r.hea").write_text("r 0 100 1000\n")
    samples, symbols, notes = zip(*[(*one, "")[:3] for one in annotations], strict=True)
    wfdb.wrann(
        "r",
        annotator,
        np.array(samples),
        list(symbols),
        aux_note=list(notes),
        write_dir=str(folder),
    )
    return folder / "r"


def test_beats_rhythms_and_flutter(tmp_path):
    record = write(
        tmp_path,
        "atr",
        *[(10, "+", "(AFIB"), (50, "N"), (60, "~"), (100, "+", "(AFIB"), (150, "V")],
        *[(200, "+", "(AFL"), (300, "+", "(VFL"), (310, "["), (320, "!"), (400, "]")],
        (500, "+", "(AFIB"),
    )
    reference = read_reference(f"{record}.hea")
    assert reference.times.tolist() == [0.5, 1.5]
    assert reference.symbols.tolist() == ["N", "V"]
    assert reference.af.tolist() == [[0.1, 2], [5, 10]]
    assert reference.atrial_flutter.tolist() == [[2, 3]]
    assert reference.ventricular_flutter.tolist() == [[3.1, 4]]
    assert reference.audited


def test_rhythm_and_beats_may_be_in_different_files(tmp_path):
    write(tmp_path, "atr", (100, "+", "(AFIB"))
    reference = read_reference(write(tmp_path, "qrs", (50, "N"), (150, "N")))
    assert (reference.times.tolist(), reference.af.tolist()) == ([0.5, 1.5], [[1, 10]])
    assert not reference.audited


@pytest.mark.parametrize(("folder", "af"), [("aftdb", [[0, 10]]), ("other", [])])
def test_record_without_rhythm_labels(tmp_path, folder, af):
    assert read_reference(write(tmp_path / folder, "qrs", (50, "N"))).af.tolist() == af


@pytest.mark.parametrize(
    ("marks", "has_classes", "all_normal"),
    [
        ([(90, "+", "(N")], True, True),
        ([(90, "A")], True, False),
        ([(90, "+", "(AFIB")], True, False),
        ([(90, "[")], False, False),
        ([(90, "+", "(VT"), (100, "N")], False, False),
        ([(90, "+", "(VT"), (100, "V")], True, False),
    ],
)
def test_the_contents_tell_whether_n_means_normal(tmp_path, marks, has_classes, all_normal):
    reference = read_reference(write(tmp_path, "atr", (50, "N"), *marks))
    assert (reference.has_beat_classes, reference.is_all_normal) == (has_classes, all_normal)


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("r.atr", b"\x32\x04\x64\x04", "cut short"),
        ("r.atr", b"\0\0", "no reference beats"),
        ("r.hea", b"", "not a WFDB header"),
        ("r.hea", b"r 0 fast 1000", "not a WFDB header"),
    ],
)
def test_damaged_record(tmp_path, file, content, message):
    record = write(tmp_path, "atr", (50, "N"))
    (tmp_path / file).write_bytes(content)
    with pytest.raises(EvaluationError, match=message):
        read_reference(record)


@given(content=st.binary(max_size=60))
def test_any_annotation_bytes_give_ordered_beats_or_a_message(tmp_path_factory, content):
    record = write(tmp_path_factory.mktemp("fuzz"), "atr", (50, "N"))
    record.with_suffix(".atr").write_bytes(content + b"\0\0")
    try:
        reference = read_reference(record)
    except EvaluationError as error:
        assert str(record) in str(error)
    else:
        assert (np.diff(reference.times) >= 0).all()
        assert reference.times[-1] < reference.duration


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", ["a,A\nb,~\n", '"a"; "A"\r\n\r\nb ;~;\r\n'])
def test_strip_labels(tmp_path, text, encoding):
    (tmp_path / "REFERENCE.csv").write_bytes(text.encode(encoding))
    assert read_strip_labels(tmp_path) == {"a": "A", "b": "~"}


@given(content=st.binary(max_size=20) | st.text('aAN~,;"\n\0', max_size=20).map(str.encode))
def test_any_label_file_gives_classes_or_a_message(tmp_path_factory, content):
    folder = tmp_path_factory.mktemp("fuzz")
    (folder / "REFERENCE.csv").write_bytes(content)
    try:
        assert set(read_strip_labels(folder).values()) <= set("NAO~")
    except EvaluationError as error:
        assert "REFERENCE.csv" in str(error)


def test_mitdb_has_its_published_beat_count_and_af_records(data):
    references = {path.stem: read_reference(path) for path in (data / "test/mitdb").glob("*.hea")}
    assert sum(len(reference.times) for reference in references.values()) == 109_494
    with_af = sorted(int(name) for name, reference in references.items() if len(reference.af))
    assert with_af == [201, 202, 203, 210, 217, 219, 221, 222]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_diagnoses_tell_fibrillation_from_flutter(tmp_path, encoding):
    (tmp_path / "LABELS.csv").write_text("a,TWC AFIB\nb,AF RBBB\nc,SB,APB\n", encoding=encoding)
    assert read_strip_labels(tmp_path) == {"a": "fibrillation", "b": "flutter", "c": "other"}


@given(content=st.binary(max_size=20) | st.text('aAFIB ,;"\n\0', max_size=20).map(str.encode))
def test_any_list_of_diagnoses_gives_classes_or_a_message(tmp_path_factory, content):
    folder = tmp_path_factory.mktemp("fuzz")
    (folder / "LABELS.csv").write_bytes(content)
    try:
        assert set(read_strip_labels(folder).values()) <= {"fibrillation", "flutter", "other"}
    except EvaluationError as error:
        assert "LABELS.csv" in str(error)

import json

import numpy as np
import pytest

from bench import peers
from bench.__main__ import main
from bench.delay import kinds_of_beats
from bench.measurement import Target, distribution, scalar
from bench.process import run_python
from bench.soak import changed_beats
from bench.throughput import Timed, against_one_lead, cost_of
from bench.wire import delays_since_write
from holter.evaluation import Reference


def test_percentiles_and_verdicts():
    figure = distribution("x", np.arange(1, 1001) / 1e3, "ms", Target(995, 600, "p99"))
    assert list(figure.values.values()) == pytest.approx([500, 990, 999, 1000])
    assert figure.verdict == "reached"
    assert distribution("x", [], "ms", Target(1, of="p99")).verdict == "not measured"
    verdicts = [scalar("x", v, "", Target(2, 4, at_least=True)).verdict for v in (1, 3, 5)]
    assert verdicts == ["MISSED", "reached", "goal met"]


def test_a_sample_is_timed_from_the_write_that_carried_it():
    writes = [(2, 10.0), (3, 11.0), (6, 12.0)]
    assert delays_since_write(writes, [(0, 10.5), (1, 11.25), (2, 14)], 1).tolist() == [
        0.5,
        0.25,
        2,
    ]
    with pytest.raises(RuntimeError, match="lost"):
        delays_since_write(writes, [(2, 11.5)], 1)


def test_soak_notices_a_moved_beat_and_a_changed_number():
    early = np.rec.fromarrays([[10**6, 2 * 10**6, 3 * 10**6], [np.nan, 1, 1]], names="sample,rr")
    late = early.copy()
    late.sample += 500
    assert changed_beats(early, late, 500, 100) == 0
    late.sample[2] += 1
    late.rr[1] = 1.001
    assert changed_beats(early, late, 500, 100) == 2


def test_a_missing_peer_is_reported_and_stops_nothing(tmp_path, monkeypatch, capsys):
    for name in list(peers.PEERS)[1:]:
        monkeypatch.setitem(peers.PEERS, name, lambda *_: __import__("no_such_peer"))
    assert main(["--quick", "--only=delay", "--only=throughput", f"--out={tmp_path}"]) == 0
    assert "not installed" in capsys.readouterr().out
    figures = {f["name"]: f for f in json.loads((tmp_path / "results.json").read_text())["figures"]}
    assert figures["holter"]["value"] > 0
    assert figures["holter's speed against sleepecg"]["verdict"] == "not measured"
    assert (tmp_path / "latency.png").read_bytes().startswith(b"\x89PNG")


def test_throughput_is_a_total_and_names_the_slowest_record():
    records = [
        Timed("long", 900, {"holter": 9e-6, "peer": 36e-6}),
        Timed("short", 100, {"holter": 3e-6, "peer": 6e-6}),
        Timed("without the peer", 1000, {"holter": 8e-6}),
    ]
    (cost,) = cost_of("holter", records)
    assert cost.values["value"] == pytest.approx(10) and "short, 30.0" in cost.note
    ratio = against_one_lead("x", "peer", records, Target(2, at_least=True))
    assert ratio.values["value"] == pytest.approx(3.5) and "short, 2.00" in ratio.note


def test_a_found_beat_has_the_kind_of_its_reference_beat():
    reference = Reference(
        np.arange(1.0, 7),
        10,
        np.array(list("NNVV/A")),
        af=np.array([[1.5, 3.5]]),
        rhythms=((3.5, "(VT"), (4.5, "(N")),
        ventricular_flutter=np.array([[8.0, 10]]),
    )
    kinds = kinds_of_beats(reference, np.array([1.05, 2, 3, 4, 5, 6, 7, 9]))
    assert [kind.split(" or ")[0] for kind in kinds] == (
        ["sinus", "in AF", "ectopic", "in VT", "paced", "ectopic", "false", "in VT"]
    )


def test_a_baseline_runs_its_own_package(tmp_path):
    (tmp_path / "holter").mkdir()
    (tmp_path / "holter/__init__.py").write_text("print('older')")
    assert run_python(["-c", "import holter"], tmp_path).stdout == "older\n"


@pytest.mark.parametrize("flag", ["--record", "--data", "--baseline"])
def test_a_bad_path_gets_one_line(tmp_path, capsys, flag):
    assert main([flag, str(tmp_path / "none")]) == 2
    assert capsys.readouterr().err.count("\n") == 1

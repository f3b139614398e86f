"""holter fit networks from end to end, on a few real records of each database."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import expit

pytest.importorskip("jax")
pytest.importorskip("optax")

import holter
from firmware_sim import Segment
from holter.cli import main
from holter.engine.networks import weights_file
from holter.engine.networks.model import NETWORKS, RHYTHM
from holter.training import distillation, gru_training, validation
from holter.training.af_examples import label_beats, label_intervals
from holter.training.beats import NO_BEATS, Lead
from holter.training.databases import read_signal
from holter.training.engine_inputs import measure_intervals, measure_signal
from holter.training.gru_training import Schedule, predict
from holter.training.steps import Steps
from tests.engine.helpers import synthetic

RECORDS = {
    "ltafdb": ("00", "01"),
    "vitaldb": ("v1001", "v1018", "v1121"),
    "nsrdb": ("16265",),
    "nsr2db": ("nsr001",),
    "svdb": ("821", "855"),
    "cinc2017": ("A00004", "A00012", "A00030", "A00034", "A00046", "A00054"),
    "chapman": ("JS00004", "JS00007", "JS00015", "JS00029"),
    "aftdb": ("a01", "a05"),
    "cpsc2021": ("data_101_6",),
    "ltafdb-signal": ("01",),
    "nsrdb-signal": ("16265",),
    "vfdb": ("420", "426"),
    "cudb": ("cu01",),
    "cinc2015": ("a103l", "a145l"),
    "noise": ("bw", "em", "ma"),
    "gudb": ("s00_jogging",),
    "handheld": ("A00022", "A00052"),
    "not-ecg": ("a103l",),
}


@pytest.fixture(scope="module")
def small_folder(data, tmp_path_factory):
    """A fitting folder with links to RECORDS, and with their rows of each list of labels."""
    folder = tmp_path_factory.mktemp("fit")
    for database, names in RECORDS.items():
        (folder / database).mkdir()
        for file in (data / "fit" / database).iterdir():
            if file.stem in names:
                (folder / database / file.name).symlink_to(file)
            elif file.suffix == ".csv":
                rows = [row for row in file.read_text().splitlines() if row.split(",")[0] in names]
                (folder / database / file.name).write_text("\n".join(rows))
    return folder


@pytest.fixture(scope="module")
def fit(small_folder, tmp_path_factory):
    """Run the command once. Keep its file, and how each network's last training run began.

    To save time there is one teacher, and the student shares its schedule and so its compilation.
    """
    file = tmp_path_factory.mktemp("weights") / "own.json"
    initial, steps = {}, {}
    initial_weights, train = gru_training.initial_weights, distillation.train

    def record_initial_weights(network, rng):
        initial[network] = initial_weights(network, rng)
        return initial[network]

    def record_steps(network, table, schedule, rng):
        steps[network] = table
        return train(network, table, schedule, rng)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gru_training, "initial_weights", record_initial_weights)
        patch.setattr(distillation, "train", record_steps)
        for name in NETWORKS:
            recipe = getattr(distillation, f"{name.upper()}_RECIPE")
            quick = replace(recipe, teachers=1, student_schedule=recipe.teacher_schedule)
            patch.setattr(distillation, f"{name.upper()}_RECIPE", quick)
        command = ["fit", "networks", str(small_folder), "--effort", "0.02", "--out", str(file)]
        assert main(command) == 0
    return SimpleNamespace(file=file, initial=initial, steps=steps)


def stored_arrays(file, name):
    stored = json.loads(file.read_text())["networks"][name]
    stored["input"] = list(stored["input"].values())
    return {field: np.array(values, np.float32) for field, values in stored.items()}


def log_loss(weights, steps):
    log_odds = predict(weights, steps)
    losses = np.logaddexp(0, log_odds) - steps.targets * log_odds
    return np.average(losses, weights=steps.loss_weights)


def test_the_file_records_how_it_was_fitted(fit):
    provenance = json.loads(fit.file.read_text())["fit"]
    assert (provenance["seed"], provenance["effort"]) == (0, 0.02)
    counts = {database: each["records"] for database, each in provenance["data"].items()}
    assert counts == {database: len(names) for database, names in RECORDS.items()}


@pytest.mark.parametrize("name", NETWORKS)
def test_each_network_is_trained(fit, name):
    loaded = weights_file.parse_weights(fit.file.read_text(), "own.json")
    assert loaded[name].tobytes() != weights_file.SHIPPED_WEIGHTS[name].tobytes()

    fitted, initial = stored_arrays(fit.file, name), fit.initial[NETWORKS[name]]
    for field in ("input", "memory", "bias"):
        assert np.abs(fitted[field] - initial[field]).max() > 0.01
    # The student's targets are at the distillation temperature.
    student = fitted | {f: fitted[f] / distillation.TEMPERATURE for f in ("output", "output_bias")}
    steps = fit.steps[NETWORKS[name]]
    assert log_loss(student, steps) < log_loss(fitted | initial, steps)


def test_the_model_separates_af_from_sinus_rhythm_in_unseen_patients(fit, data):
    """So short a fit is poorly calibrated, so this tests the order of `p_af` and not the flag."""
    in_af = holter.analyze(data / "fit/aftdb/n01", model=fit.file).beats.p_af
    in_sinus = holter.analyze(data / "test/mitdb/103", model=fit.file).beats.p_af
    assert np.quantile(in_af, 0.1) > np.quantile(in_sinus, 0.9)
    assert np.median(in_af) > 2 * np.median(in_sinus)


def test_jax_and_the_engine_compute_the_same_af_networks(fit):
    signal, _ = synthetic(Segment(30, atrial_ectopy=0.4), Segment(30, rate=100, af=True))
    weights = weights_file.parse_weights(fit.file.read_text(), "own.json")
    beats, features = measure_signal(signal, 250, weights)
    _, steps = label_beats(beats, features, Lead(signal, 250, NO_BEATS), "rendered")
    by_jax = expit(predict(stored_arrays(fit.file, "shape"), steps)[:, 0])
    np.testing.assert_allclose(beats.p_af, by_jax, atol=1e-4)
    assert np.ptp(by_jax) > 0.2


def test_cross_validation_scores_each_record_once_with_a_fit_that_left_it_out(
    fit, small_folder, monkeypatch, capsys
):
    """Five more fits would be slow, so every fold is given the networks that are fitted already."""
    networks = {name: stored_arrays(fit.file, name) for name in NETWORKS}
    score_found = validation.score_found
    fitted_on, scored = [], []

    def record_data(data, *_):
        fitted_on.append([lead.signal for lead in data.leads["cinc2017"]])
        return networks

    def check_and_score(found, **options):
        record = found[0]
        scored.append((record.parent.name, record.name))
        if record.parent.name == "cinc2017":
            signal, _ = read_signal(record, 0)
            assert not any(np.array_equal(signal, used) for used in fitted_on[-1])
        return score_found(found, **options)

    monkeypatch.setattr(validation, "fit_networks", record_data)
    monkeypatch.setattr(validation, "score_found", check_and_score)
    unused = small_folder / "unused.json"
    command = ["fit", "networks", str(small_folder), "--cross-validate", "--out", str(unused)]
    assert main(command) == 0

    expected = [(db, name) for db in RECORDS if db != "noise" for name in RECORDS[db]]
    assert sorted(scored) == sorted(expected)
    assert sum(map(len, fitted_on)) == 4 * len(RECORDS["cinc2017"])  # each in four of five fits
    printed = capsys.readouterr().out
    assert "aftdb\n  AF, live" in printed
    for line in ("S beats", "VT and VF", "Refused"):  # the labeller, the waveform and the shape
        assert line in printed
    assert not unused.exists()


def test_a_folder_without_the_databases_is_refused(tmp_path, capsys):
    (tmp_path / "aftdb").mkdir()
    assert main(["fit", "networks", str(tmp_path), "--out", str(tmp_path / "own.json")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "lacks chapman, cinc2015" in line


def test_a_fit_learns_repeats_to_the_byte_and_runs_in_the_engine(tmp_path):
    segments = Segment(20, atrial_ectopy=0.3), Segment(20, af=True)
    hearts = [synthetic(*segments, fs=50, seed=seed)[1] for seed in range(30)]
    examples = [label_intervals(*measure_intervals(np.diff(t)), 1.0 * (t[1:] > 20)) for t in hearts]
    recipe = distillation.Recipe(RHYTHM, 1, Schedule(100), Schedule(100))
    first, again = (
        distillation.distil(recipe, [Steps.join(examples)], np.random.default_rng(5), 1)
        for _ in range(2)
    )
    text = weights_file.format_weights({"rhythm": first}, {})
    assert text == weights_file.format_weights({"rhythm": again}, {})

    (tmp_path / "own.json").write_text(text)
    p_af = holter.analyze_rr(np.diff(hearts[0]), model=tmp_path / "own.json").beats.p_af
    np.testing.assert_allclose(p_af, expit(predict(first, examples[0])[:, 0]), atol=0.005)
    assert np.mean((p_af > 0.5) == (hearts[0][1:] > 20)) > 0.85

"""A whole fit, from a folder of databases to a weights file."""

from pathlib import Path

from holter.engine.networks.weights_file import format_weights
from holter.formats.messages import Message, Notify
from holter.outputs.atomic import check_writable, replacing

from .databases import describe_data, read_fit_data
from .distillation import fit_networks


def fit_weights_file(folder: Path, target: Path, seed: int, effort: float, notify: Notify) -> None:
    """Fit every network on the databases in `folder`, and write the weights to `target`."""
    check_writable(target)
    notify(Message("Reading the recordings"))
    networks = fit_networks(read_fit_data(folder), seed, effort, notify)
    provenance = {"seed": seed, "effort": effort, "data": describe_data(folder)}
    with replacing(target) as scratch:
        scratch.write_text(format_weights(networks, provenance), encoding="utf-8")

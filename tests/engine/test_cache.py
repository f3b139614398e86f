import shutil
from pathlib import Path

from holter.engine import entries, kernels


def test_an_edit_to_any_engine_file_changes_the_digest(tmp_path, monkeypatch):
    copy = Path(shutil.copytree(Path(kernels.__file__).parent, tmp_path / "engine"))
    monkeypatch.setattr(kernels.pkgutil, "get_data", lambda _, name: (copy / name).read_bytes())
    digests = {kernels.source_digest()}
    files = sorted(copy.glob("[a-z]*.py"))
    for file in files:
        file.write_text(file.read_text(encoding="utf-8") + "\n", encoding="utf-8")
        digests.add(kernels.source_digest())
    assert len(digests) == len(files) + 1


def test_kernels_of_another_digest_are_not_taken_from_the_cache():
    import holter

    holter.Monitor(250)
    assert kernels.is_cached(entries._define(kernels.source_digest())[0])
    assert not kernels.is_cached(entries._define(1)[0])

"""Runs the compiler in a child process, and tells the user what the wait is for."""

import os
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile

NOTICE = "Compiling the engine, which takes about 20 s; later runs skip this..."
COMPILER = f"{__package__}.compiler"


class CompileError(OSError):
    """The child process failed."""


def compile_in_child(module: str, show_progress: bool) -> dict[str, bytes]:
    """Return the compiler's files by their suffixes. `module` is the one that has the entries."""
    # The child must import the very files that this process did.
    paths = os.pathsep.join([str(Path(__file__).parents[3]), *map(os.path.abspath, sys.path)])
    # Numba's own settings would change the code, and the cache does not know of them.
    settings = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    if show_progress:
        tell(NOTICE)
    with TemporaryDirectory(prefix="holter-") as folder, TemporaryFile() as errors:
        with subprocess.Popen(
            [sys.executable, "-P", "-m", COMPILER, module, folder],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=errors,
            env=settings | {"PYTHONPATH": paths},
        ) as child:
            try:
                _follow(child.stdout or (), show_progress and _is_terminal())
            except BaseException:
                child.kill()
                raise
        if child.returncode:
            errors.seek(0)
            raise CompileError(_explain(child.returncode, errors.read().decode(errors="replace")))
        return {file.suffix[1:]: file.read_bytes() for file in Path(folder).iterdir()}


def tell(message: str) -> None:
    with suppress(OSError, ValueError):  # Standard error may be closed.
        if sys.stderr:
            print(message, file=sys.stderr, flush=True)


def _is_terminal() -> bool:
    return all(stream and stream.isatty() for stream in (sys.stderr, sys.__stderr__))


def _follow(lines: Iterable[bytes], show_bar: bool) -> None:
    """Each line of the child is the share of its work that is done."""
    from tqdm import tqdm

    layout = "{percentage:3.0f}% |{bar}| {elapsed}"
    # A command may have wrapped standard error, to keep a bar of its own below the lines.
    place = {"file": sys.__stderr__, "position": 0, "leave": False}
    with tqdm(total=1, bar_format=layout, disable=not show_bar, miniters=0, **place) as bar:
        for line in lines:
            with suppress(ValueError):
                bar.update(float(line) - bar.n)


def _explain(status: int, errors: str) -> str:
    if status < 0:
        return "the engine's compiler was killed, perhaps for memory; it needs about 500 MB"
    if os.environ.get("HOLTER_DEBUG"):
        tell(errors)
    cause = next((line for line in errors.splitlines()[::-1] if "Error" in line), "no message")
    return (
        f"the engine did not compile ({cause.strip()[:200]}); install holter again, for the "
        "versions of Numba and llvmlite that it needs, or set HOLTER_DEBUG=1 to see more"
    )

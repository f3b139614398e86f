import ast
from pathlib import Path

import holter.engine

ENGINE = Path(holter.engine.__file__).parent
STAGES = ["runtime", "frontend", "qrs", "features", "rhythm"]


def imported(file):
    """The full name of every module that a file of the engine imports."""
    package = ["holter", "engine", *file.relative_to(ENGINE).parts[:-1]]
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = package[: len(package) + 1 - node.level] if node.level else []
            yield ".".join([*above, *filter(None, [node.module])])


def test_a_stage_imports_only_earlier_stages():
    for place, stage in enumerate(STAGES):
        ours = {
            name.split(".")[2]
            for file in (ENGINE / stage).glob("*.py")
            for name in imported(file)
            if name.startswith("holter")
        }
        assert stage in ours
        assert ours <= set(STAGES[: place + 1]), stage

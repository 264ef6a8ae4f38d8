"""Breaks the scorer, the engine and the reader on purpose, and says which breaks no test notices.

python -m benchmarks.mutations [COUNT] [SEED]. It works on a copy, and each break takes seconds.
"""

import ast
import os
import random
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parent.parent
_TESTS = {
    "orlib/scoring": (
        "tests/scoring tests/model tests/simulation/test_engine.py tests/search/test_searches.py"
    ),
    "orlib/simulation/engine": "tests/simulation/test_engine.py tests/simulation/test_replay.py",
    "orlib/files": "tests/files --ignore tests/files/test_fuzz.py",
}
_SWAPS = {
    ast.Lt: ast.LtE,
    ast.LtE: ast.Lt,
    ast.Gt: ast.GtE,
    ast.GtE: ast.Gt,
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.And: ast.Or,
    ast.Or: ast.And,
}


def _breaks(file: Path) -> Iterator[tuple[Path, str, str]]:
    """Each with the changed expression, and the whole changed source."""
    tree = ast.parse(file.read_text("utf-8"))
    for node in ast.walk(tree):
        key = "ops" if isinstance(node, ast.Compare) else "op"
        old = getattr(node, key, None)
        first = old[0] if key == "ops" else old
        if type(first) in _SWAPS:
            swapped = _SWAPS[type(first)]()
            setattr(node, key, [swapped, *old[1:]] if key == "ops" else swapped)
            yield file, f"line {node.lineno}: {ast.unparse(node)[:90]}", ast.unparse(tree)
            setattr(node, key, old)


def survivors(count: int, seed: int) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as name:
        copy = Path(name)
        for folder in ("orlib", "tests", "data"):
            shutil.copytree(ROOT / folder, copy / folder)
        shutil.copytree(ROOT / "data", copy / "orlib" / "data")
        shutil.copy(ROOT / "pyproject.toml", copy)
        for folder, tests in _TESTS.items():
            every = [
                broken for file in sorted((copy / folder).rglob("*.py")) for broken in _breaks(file)
            ]
            # The engine would be compiled anew for each break of it.
            compiling = {"NUMBA_DISABLE_JIT": str(int("engine" in folder))}
            for file, change, source in random.Random(seed).sample(every, count):
                whole = file.read_text("utf-8")
                file.write_text(source, "utf-8")
                command = [
                    sys.executable,
                    "-m",
                    "pytest",
                    "-xq",
                    "-k",
                    "not compiles",
                    *tests.split(),
                ]
                try:
                    done = subprocess.run(
                        command,
                        cwd=copy,
                        env=os.environ | compiling,
                        capture_output=True,
                        timeout=60,
                    )
                    verdict = "noticed" if done.returncode else "SURVIVED"
                except subprocess.TimeoutExpired:
                    verdict = "noticed, by a hang"
                file.write_text(whole, "utf-8")
                yield f"{verdict}: {file.relative_to(copy)}, {change}"


if __name__ == "__main__":
    given = [int(argument) for argument in sys.argv[1:]]
    for line in survivors(*given, *(12, 0)[len(given) :]):
        print(line, flush=True)

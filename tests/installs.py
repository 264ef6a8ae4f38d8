"""Installs orlib in each way that the README names, and does the main job with it: make installs

It needs conda, mamba or micromamba, for the Pythons. What is checked is the last commit.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parent.parent
CONDA = next(filter(None, map(shutil.which, ("micromamba", "mamba", "conda"))), None)
UV = [sys.executable, "-m", "uv"]


def run(*command, folder):
    done = subprocess.run(list(map(str, command)), cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(f"{' '.join(done.args)}\n{done.stdout[-2000:]}{done.stderr[-4000:]}")
    return done.stdout


def python_in(environment):
    names = ("bin/python", "Scripts/python.exe", "python.exe")
    return next(path for name in names if (path := environment / name).exists())


def claimed_pythons():
    claim = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["requires-python"]
    oldest, past = map(int, re.fullmatch(r">=3\.(\d+),<3\.(\d+)", claim).groups())
    return f"3.{oldest}", f"3.{past - 1}"


def main_job(python, folder):
    """From an export to advice, an optimum, a report and both servers."""
    shutil.copy(ROOT / "data" / "export.csv", folder)
    orlib, files = (python, "-m", "orlib"), ("export.csv", "--hospital", "hospital.toml")
    day = (*files, "--date", "2026-03-03", "--at", "10:00")
    run(*orlib, "init", "export.csv", "-o", "hospital.toml", folder=folder)
    advice = json.loads(run(*orlib, "advise", *day, "--json", "-o", "advised.xlsx", folder=folder))
    assert advice["expected"]["advised"] < advice["expected"]["standing"], advice
    solved = run(*orlib, "solve", "advised.xlsx", *day[1:], "--json", folder=folder)
    assert json.loads(solved)["status"] in ("optimal", "feasible")
    run(*orlib, "report", *day, "-o", "day.html", folder=folder)
    run(*orlib, "study", "kpis", *files, "-o", "kpis.html", folder=folder)
    assert advice["changes"][0]["case"] in (folder / "day.html").read_text("utf-8")
    assert "jupyter-config-data" in served_page([*orlib, "lab", *files], folder)
    page = served_page([*orlib, "workshop", *files], folder)
    assert "widget-view" in page and "Traceback" not in page, page[-3000:]


def served_page(command, folder):
    folders = dict.fromkeys(("JUPYTER_CONFIG_DIR", "XDG_STATE_HOME"), str(folder))
    server = subprocess.Popen(
        [*command, "--no-browser"],
        cwd=folder,
        env=os.environ | folders,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
    )
    try:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        return direct.open(server.stdout.readline().strip(), timeout=300).read().decode()
    finally:
        server.terminate()
        server.communicate(timeout=60)


def with_pip(folder, python, source, resolution="highest"):
    run(*UV, "venv", "--python", python, "environment", folder=folder)
    python = python_in(folder / "environment")
    options = ["--python", python, "--resolution", resolution]
    if Path(source).suffix == ".whl":  # An analyst's computer has no compiler.
        options += ["--only-binary", ":all:"]
    run(*UV, "pip", "install", *options, source, folder=folder)
    return python


def with_conda(folder, clone):
    environment = folder / "environment"
    run(CONDA, "env", "create", "-y", "-p", environment, "-f", "environment.yml", folder=clone)
    return python_in(environment)


def check(top, name, install, *arguments):
    (folder := top / name.replace(" ", "-")).mkdir()
    try:
        main_job(install(folder, *arguments), folder)
    except (RuntimeError, AssertionError, OSError, ValueError) as error:
        print(f"FAILED: {name}\n{error!s}", flush=True)
        return False
    print(f"ok: {name}", flush=True)
    return True


def main(top, wanted):
    run("git", "clone", ROOT, clone := top / "clone", folder=top)
    run(*UV, "build", "--wheel", "--out-dir", top, folder=clone)
    sources = {"wheel": next(top.glob("*.whl")), "git": f"git+{clone.as_uri()}"}
    ways, pythons = {"conda": (with_conda, clone)}, []
    for version in claimed_pythons():
        command = ("create", "-y", "-p", top / version, "-c", "conda-forge", f"python={version}")
        run(CONDA, *command, folder=top)
        pythons.append(python_in(top / version))
        for kind, source in sources.items():
            ways[f"{kind} on {version}"] = (with_pip, pythons[-1], source)
    # Only a folder's dependencies count as direct, and not a wheel's.
    ways["lowest versions"] = (with_pip, pythons[0], clone, "lowest-direct")
    chosen = [(name, *way) for name, way in ways.items() if wanted in name]
    with ThreadPoolExecutor(2) as pool:
        return all(list(pool.map(lambda way: check(top, *way), chosen)))


if __name__ == "__main__":
    if CONDA is None:
        sys.exit("This needs conda, mamba or micromamba, to fetch the oldest and newest Python.")
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(not main(Path(folder), " ".join(sys.argv[1:])))

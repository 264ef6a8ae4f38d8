"""What docs/hospital-it.md says of the two servers. Each test asks only a server that it began."""

import json
import os
import re
import signal
import subprocess
import sys
import time
import urllib.error
import urllib.request
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlparse

import pytest

from tests.browser.pages import opened, served

pytestmark = [
    pytest.mark.xdist_group("browser"),
    pytest.mark.skipif(os.name != "posix", reason="uses a shell"),
]

# Pings come 200 times as often. Unused kernels are looked for fast, while the file `look` exists.
HURRIED = """
from pathlib import Path
from jupyter_server.base.websocket import WebSocketMixin as Socket
from jupyter_server.services.kernels import kernelmanager
from orlib.cli.main import main

for name in ("ping_interval", "ping_timeout"):
    setattr(Socket, name, property(lambda self, real=getattr(Socket, name).fget: real(self) / 200))
repeat, switch = kernelmanager.PeriodicCallback, Path("look").resolve()
kernelmanager.PeriodicCallback = lambda look, _: repeat(
    lambda: look() if switch.exists() else None, 100
)
main()
"""
NOTEBOOK = "orlib-notebooks/1-reschedule-a-day.ipynb"
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def wait_for(found):
    for _ in range(600):
        if result := found():
            return result
        time.sleep(0.1)
    raise TimeoutError


def fetched(address, **headers):
    """The answer, or nothing if the server refuses."""
    try:
        return DIRECT.open(urllib.request.Request(address, headers=headers)).read()
    except urllib.error.HTTPError:
        return b""


@dataclass
class Server:
    command: str
    folder: Path
    address: str

    def __post_init__(self):
        self.root = f"http://{urlparse(self.address).netloc}"
        self.token = self.address.partition("token=")[2]

    def ask(self, path, data=None):
        return json.load(DIRECT.open(f"{self.root}/{path}?token={self.token}", data))

    def kernels(self):
        places = ("run", "temporary/*", "state/orlib/server-*/*")
        files = (file for place in places for file in self.folder.glob(f"{place}/kernel-*.json"))
        return {file.stem.removeprefix("kernel-"): file for file in files}

    def look_until_ended(self, kernel):
        (self.folder / "look").touch()
        wait_for(lambda: kernel not in self.kernels())
        (self.folder / "look").unlink()

    @contextmanager
    def page(self, browser):
        with opened(browser, self.address) as page:
            first = ".orlib-board-view" if self.command == "lab" else ".orlib-votes .orlib-chart"
            page.locator(f"{first}[data-drawn]").wait_for()
            yield page


@contextmanager
def in_a_shared_folder(command, folder):
    """A server among other people's files, for a user who has an older Jupyter set up."""
    trace = f"open({str(folder / 'ran')!r}, 'a').write(__file__)"
    older = {"argv": ["python", "-m", "ipykernel", "-f", "{connection_file}"], "language": "python"}
    files = {
        "scan.png": "private",
        "browser": f'#!/bin/sh\necho "$1" > {folder}/opened\n',
        "temporary/empty": "",
        "node_modules/pyright/langserver.index.js": "",
        "data/kernels/python3/kernel.json": json.dumps(older | {"display_name": "Older"}),
        "data/kernels/other/kernel.json": json.dumps(older | {"display_name": "Other"}),
        "config/lab/user-settings/@jupyterlab/docmanager-extension/plugin.jupyterlab-settings": (
            '{"autosave": true}'
        ),
        **dict.fromkeys(("voila.py", "jupyter_config.py", "jupyter_server_config.py"), trace),
        "orlib-notebooks/scans.py": trace,
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    (folder / "browser").chmod(0o700)
    places = {
        "TMPDIR": "temporary",
        "XDG_STATE_HOME": "state",
        "BROWSER": "browser",
        "IPYTHONDIR": "ipython",
        "JUPYTER_RUNTIME_DIR": "run",
        "JUPYTER_CONFIG_DIR": "config",
        "JUPYTER_DATA_DIR": "data",
    }
    settings = {name: str(folder / place) for name, place in places.items()}
    process = subprocess.Popen(
        [sys.executable, "-P", "-c", HURRIED, command],
        cwd=folder,
        env=os.environ | settings | {"JUPYTER_PREFER_ENV_PATH": "0"},
        umask=0o022,
        stdout=subprocess.PIPE,
        text=True,
    )
    try:
        yield Server(command, folder, process.stdout.readline().strip())
    finally:
        process.send_signal(signal.SIGHUP)
        process.communicate(timeout=60)
    assert not [*folder.glob("temporary/**/*.json"), *folder.glob("state/orlib/server-*")]
    assert not list(folder.glob("run/*"))


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with in_a_shared_folder("lab", tmp_path_factory.mktemp("lab")) as server:
        yield server


@pytest.fixture(scope="module")
def workshop(tmp_path_factory):
    with in_a_shared_folder("workshop", tmp_path_factory.mktemp("workshop")) as server:
        yield server


@pytest.fixture(scope="module")
def board(browser, workshop):
    """A page of the workshop that is left open."""
    with workshop.page(browser) as page:
        yield page


@pytest.fixture(params=["lab", "workshop"])
def server(request, browser):
    return request.getfixturevalue(request.param)


def test_the_token_reaches_the_browser_through_a_private_file(server):
    told = server.folder / "opened"
    argument = wait_for(lambda: told.exists() and told.read_text())
    (file,) = server.folder.glob("state/orlib/server-*/open.html")
    assert (argument.strip(), file.stat().st_mode & 0o077) == (file.as_uri(), 0)
    assert server.token in file.read_text() and server.token not in argument


def test_the_current_folder_is_neither_run_nor_handed_out(server):
    assert not (server.folder / "ran").exists()
    assert fetched(f"{server.root}/voila/files/scan.png") != b"private"


def test_the_workshops_kernel_is_encrypted_whatever_kernels_the_user_has(workshop, board):
    assert {is_encrypted(file) for file in workshop.kernels().values()} == {True}


def test_lab_offers_only_an_encrypted_kernel(browser, lab):
    kernel = lab.ask("api/kernels", b"{}")["id"]
    assert is_encrypted(lab.kernels()[kernel])
    assert list(lab.ask("api/kernelspecs")["kernelspecs"]) == ["python3"]


def is_encrypted(connection_file):
    return "curve_publickey" in json.loads(connection_file.read_text())


def test_lab_has_no_news_feed_and_looks_for_no_language_server(browser, lab):
    page = fetched(f"{lab.root}/lab?token={lab.token}").decode()
    assert '"news": {"disabled": true}' in page
    assert lab.ask("lsp/status")["specs"] == {}


def test_an_open_workshop_stays_connected(board):
    sockets = []
    board.on("websocket", lambda socket: sockets.append(socket))
    board.wait_for_timeout(2000)  # To the server, this is over six minutes.
    assert not sockets


def test_the_workshop_ends_the_kernel_of_a_lost_page_but_not_of_an_open_one(
    browser, workshop, board
):
    before = {*workshop.kernels()}
    with workshop.page(browser):  # It closes without a word to the server.
        (lost,) = {*workshop.kernels()} - before
    workshop.look_until_ended(lost)
    assert {*workshop.kernels()} == before


def test_lab_saves_only_when_told_and_ends_no_kernel_that_holds_work(browser, lab):
    notebook = lab.folder / NOTEBOOK
    notebook.chmod(0o644)
    with lab.page(browser) as page:
        page.reload()  # The kernel shows its workbench again, which is no work of the user's.
        page.locator(".orlib-board-view[data-drawn]").wait_for()
        (only_shown,) = (session["kernel"]["id"] for session in lab.ask("api/sessions"))
    lab.look_until_ended(only_shown)

    with lab.page(browser) as page:
        page.clock.install()
        page.reload()
        page.locator(".orlib-board-view[data-drawn]").wait_for()
        code = "import importlib.util as u; print('case', 6 * 7, u.find_spec('scans'))"
        assert run_in_a_cell(page, code) == "case 42 None"
        page.clock.fast_forward("10:00")
        page.wait_for_timeout(1000)
        assert "case 42" not in notebook.read_text()
        page.keyboard.press("Control+s")
        wait_for(lambda: page.wait_for_timeout(1) or "case 42" in notebook.read_text())
        (worked_in,) = (session["kernel"]["id"] for session in lab.ask("api/sessions"))
    lab.look_until_ended(lab.ask("api/kernels", b"{}")["id"])
    assert worked_in in lab.kernels()
    holders = [file for file in lab.folder.rglob("*.*") if b"6 * 7" in content(file)]
    assert {(file.suffix, file.stat().st_mode & 0o777) for file in holders} == {(".ipynb", 0o600)}


def run_in_a_cell(page, code):
    cell = page.locator(".jp-CodeCell").nth(1)
    cell.locator(".cm-content").click()
    page.keyboard.press("ControlOrMeta+a")
    page.keyboard.insert_text(code)
    page.keyboard.press("Control+Enter")
    return cell.locator(".jp-OutputArea-output", has_text=re.compile(".")).text_content().strip()


def content(path):
    return path.read_bytes() if path.is_file() else b""


def test_a_restarted_lab_trusts_neither_an_old_cookie_nor_a_changed_notebook(browser, tmp_path):
    with served(tmp_path, "lab") as address:
        context = browser.new_context()
        context.request.get(address)
        status = f"http://{urlparse(address).netloc}/api/status"
        assert context.request.get(status).status == 200
    with served(tmp_path, "lab", "--port", urlparse(address).port) as address:
        assert context.request.get(status).status == 403
        context.close()
        notebook = tmp_path / NOTEBOOK
        notebook.write_text(notebook.read_text().replace("(workbench := Workbench())", "ran = 1"))
        with opened(browser, address) as page:
            page.get_by_text("| Idle").wait_for()
            page.wait_for_timeout(1000)
            assert run_in_a_cell(page, "print('ran' in globals())") == "False"


def test_lab_says_what_to_do_if_it_cannot_use_the_folder_of_notebooks(tmp_path):
    (tmp_path / NOTEBOOK).mkdir(parents=True)  # Root would ignore a mode.
    refused = subprocess.run(
        [sys.executable, "-m", "orlib", "lab", "--no-browser"],
        cwd=tmp_path,
        env=os.environ | {"XDG_STATE_HOME": str(tmp_path)},
        capture_output=True,
        timeout=60,
        text=True,
    )
    assert refused.returncode == 2 and "a folder of your own" in refused.stderr


@pytest.mark.long
def test_an_idle_workshop_wakes_up_as_windows_needs_for_ctrl_c(tmp_path):
    # Python runs a handler that is triggered from a thread only once the server's loop turns.
    script = (
        "import _thread, signal, sys, threading; from orlib.cli.main import main;"
        "threading.Thread(target=lambda: (input(), _thread.interrupt_main()), daemon=True).start();"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        "main(['workshop', '--no-browser'])"
    )
    server = subprocess.Popen(
        [sys.executable, "-c", script],
        env=os.environ | {"XDG_STATE_HOME": str(tmp_path)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )
    try:
        assert server.stdout.readline().startswith("http://127.0.0.1")
        time.sleep(1)
        server.communicate("\n", timeout=30)
    finally:
        server.kill()
    assert server.returncode == 0

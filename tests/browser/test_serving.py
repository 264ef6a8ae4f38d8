"""What the two servers keep private. Each test asks only a server that it started."""

import json
import os
import signal
import subprocess
import sys
import time
import urllib.error
import urllib.request

import pytest

from tests.browser.pages import opened

pytestmark = [
    pytest.mark.xdist_group("browser"),
    pytest.mark.skipif(os.name != "posix", reason="uses a shell"),
]


def wait_for(found):
    for _ in range(600):
        if result := found():
            return result
        time.sleep(0.1)
    raise TimeoutError


@pytest.mark.parametrize("command", ["lab", "workshop"])
def test_a_server_keeps_pictures_token_kernel_and_cases_to_itself(browser, tmp_path, command):
    (temporary := tmp_path / "temporary").mkdir()
    (tmp_path / "scan.png").write_bytes(b"private")
    (launcher := tmp_path / "browser").write_text(f'#!/bin/sh\necho "$1" > {tmp_path}/opened\n')
    launcher.chmod(0o700)
    folders = {
        "TMPDIR": temporary,
        "XDG_STATE_HOME": tmp_path / "state",
        "BROWSER": launcher,
        "JUPYTER_RUNTIME_DIR": tmp_path / "run",
        "JUPYTER_CONFIG_DIR": tmp_path,
    }
    server = subprocess.Popen(
        [sys.executable, "-m", "orlib", command],
        cwd=tmp_path,
        env=os.environ | {name: str(path) for name, path in folders.items()},
        stdout=subprocess.PIPE,
        text=True,
    )
    try:
        address = server.stdout.readline().strip()
        root, token = address[: address.index("/", 8)], address.partition("token=")[2]
        argument = wait_for(
            lambda: (tmp_path / "opened").exists() and (tmp_path / "opened").read_text()
        )
        (page_file,) = tmp_path.glob("state/orlib/server-*/open.html")
        assert (argument.strip(), page_file.stat().st_mode & 0o077) == (page_file.as_uri(), 0)
        assert token in page_file.read_text() and token not in argument

        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        try:
            served = direct.open(f"{root}/voila/files/scan.png").read()
        except urllib.error.HTTPError:
            served = b""
        assert served != b"private"

        with opened(browser, address) as page:
            first = ".orlib-board-view" if command == "lab" else ".orlib-gantt .orlib-chart"
            page.locator(f"{first}[data-drawn]").wait_for()
            kernels = [json.loads(file.read_text()) for file in tmp_path.rglob("kernel-*.json")]
            assert kernels and all("curve_publickey" in kernel for kernel in kernels)
    finally:
        server.send_signal(signal.SIGHUP)
        server.communicate(timeout=60)
    assert not [*temporary.rglob("*.json"), *tmp_path.glob("state/orlib/server-*")]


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

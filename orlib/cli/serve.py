"""The commands `lab` and `workshop`, which serve the workbench to this machine only."""

from __future__ import annotations

import json
import mimetypes
import os
import secrets
import signal
import socket
import sys
import tempfile
import threading
import time
import webbrowser
from argparse import Namespace
from collections.abc import Iterator
from contextlib import chdir, contextmanager, suppress
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

from orlib.cli.inputs import USING_THE_SAMPLE, reading, set_by_flags
from orlib.cli.output import note
from orlib.errors import InputError
from orlib.files.disk import write_whole
from orlib.files.loading import without_a_hospital_file
from orlib.workspace import autosave
from orlib.workspace.served import Served

LOOPBACK = "127.0.0.1"
FIRST = "1-reschedule-a-day.ipynb"
_NOTEBOOKS = Path(str(files("orlib.notebooks")))
_WORKSHOP = Path(__file__).with_name("jupyter") / "orlib.ipynb"
_KERNELS = "orlib.cli.kernels.Kernels"
# On one machine a closed page is noticed without pings, and a late answer would cut a page off.
_NO_PINGS = {"ws_ping_interval": 0}


def lab(args: Namespace) -> None:
    """Run `orlib lab`, which serves the notebooks in JupyterLab until it is stopped."""
    root = Path.cwd().resolve()
    with _serving(args) as (port, token, private):
        from jupyter_core.paths import jupyter_config_dir
        from jupyterlab.labapp import LabApp

        path = _users_notebooks(root).relative_to(root).as_posix()
        page = {"orlibNotebook": path, "orlibCell": _first_cell(_NOTEBOOKS / FIRST)}
        _announce(port, f"/lab/tree/{path}?token={token}", private, args)
        LabApp.launch_instance(
            [
                # A page may come back to its kernel, for the results of a long study.
                *_options("ServerApp", port, minutes_alone=24 * 60),
                f"--ServerApp.tornado_settings={_NO_PINGS | {'page_config_data': page}!r}",
                f"--IdentityProvider.token={token}",
                # With Jupyter's stored secret, a cookie from an earlier start would still get in.
                f"--ServerApp.cookie_secret={secrets.token_hex(32)}",
                f"--ServerApp.kernel_manager_class={_KERNELS}",
                f"--ServerApp.root_dir={root}",
                "--ServerApp.allow_root=True",
                "--ServerApp.answer_yes=True",
                # As an extension, Voila would hand out this folder's pictures with no token.
                "--ServerApp.jpserver_extensions=voila.server_extension=False",
                "--LanguageServerManager.autodetect=False",
                f"--ContentsManager.pre_save_hook={__name__}._make_private",
                f"--LabApp.default_url=/lab/tree/{path}",
                # The settings of the user's own JupyterLab may save notebooks and widgets unasked.
                f"--LabApp.user_settings_dir={Path(jupyter_config_dir(), 'orlib')}",
                f"--LabApp.workspaces_dir={private}",
                "--LabApp.log_level=ERROR",
                "--LabApp.extension_manager=readonly",
                "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
                "--LabApp.news_url=None",
                "--LabApp.open_browser=False",
            ]
        )


def workshop(args: Namespace) -> None:
    """Run `orlib workshop`, which serves the workbench with Voila until it is stopped."""
    with _serving(args) as (port, token, private):
        from traitlets.config import Config
        from voila.app import Voila

        _announce(port, f"/?token={token}", private, args)
        options = [f"--Voila.token={token}", "--template=orlib", "--show_tracebacks=True"]
        config = Config()
        config.Voila.config_file_paths = []  # The user's own settings could open it to others.
        config.Voila.connection_dir_root = str(private)
        config.Voila.tornado_settings = _NO_PINGS
        config.VoilaConfiguration.multi_kernel_manager_class = _KERNELS
        config.VoilaConfiguration.prelaunch_hook = _set_xsrf_cookie
        _wake_up_regularly()
        options += _options("Voila", port, minutes_alone=10)
        Voila.launch_instance([str(_WORKSHOP), *options], config=config)


def _wake_up_regularly() -> None:
    """Wake the event loop twice a second, so that an idle server on Windows notices Ctrl-C.

    JupyterLab does this by itself.
    """
    from jupyter_core.utils import ensure_event_loop

    ensure_event_loop(prefer_selector_loop=True).call_later(0.5, _wake_up_regularly)


def _set_xsrf_cookie(request: Any, **_: object) -> None:
    """Set the XSRF cookie, without which a page that closes may not end its kernel."""
    request.xsrf_token  # noqa: B018


def _make_private(model: dict[str, Any], path: str, contents_manager: Any) -> None:
    """Keep others from reading a notebook that is about to be saved with its outputs."""
    if model["type"] == "notebook":
        with suppress(OSError):  # A new notebook has no file yet, and is made private.
            Path(contents_manager.root_dir, path).chmod(0o600)


def _options(app: str, port: int, minutes_alone: int) -> list[str]:
    """Return the arguments of both servers. A kernel with no page is kept for `minutes_alone`."""
    opening = [_first_cell(_NOTEBOOKS / FIRST), _first_cell(_WORKSHOP), "workbench"]
    return [
        f"--{app}.ip={LOOPBACK}",
        f"--{app}.port={port}",
        f"--{app}.port_retries=0",
        f"--{app}.open_browser=False",
        f"--{app}.log_level=ERROR",
        "--KernelSpecManager.allowed_kernelspecs=python3",
        "--MappingKernelManager.transport_encryption=required",
        f"--MappingKernelManager.cull_idle_timeout={60 * minutes_alone}",
        f"--MappingKernelManager.cull_interval={60 * minutes_alone // 10}",
        *(f"--Kernels.opening_code={code}" for code in opening),
    ]


def _announce(port: int, path: str, private: Path, args: Namespace) -> None:
    """Print the server's address once it answers, and open it unless `--no-browser` is given."""
    address = f"http://{LOOPBACK}:{port}{path}"

    def wait() -> None:
        while True:
            with suppress(OSError), socket.create_connection((LOOPBACK, port)) as probe:
                # The port opens before the server runs and can be stopped, so wait for its hang-up.
                probe.shutdown(socket.SHUT_WR)
                probe.recv(1)
                break
            time.sleep(0.1)
        print(address, flush=True)
        note("Open that address in a browser on this machine. Ctrl-C stops it.")
        if not args.no_browser:
            # Other users can read a command line, so the token goes by way of a private file.
            page = f'<meta http-equiv="refresh" content="0;url={escape(address)}">'
            webbrowser.open(write_whole(private / "open.html", page.encode()).as_uri())

    threading.Thread(target=wait, daemon=True).start()


@contextmanager
def _serving(args: Namespace) -> Iterator[tuple[int, str, Path]]:
    """Prepare for a server, and give a free port, a token and a private temporary folder.

    Bad input is refused here, in the terminal, before a page opens.
    """
    port = _free_port(args.port)
    _inputs(args).hand_over()
    os.umask(0o077)  # What Jupyter and its kernels write may hold patient data too.
    # orlib's kernel, page and settings come before any that the user has installed.
    for name in ("JUPYTER_PATH", "JUPYTER_CONFIG_PATH"):
        paths = (str(_WORKSHOP.parent), os.environ.get(name))
        os.environ[name] = os.pathsep.join(filter(None, paths))
    mimetypes.add_type("text/javascript", ".js")  # Windows' registry may say text/plain.
    if hasattr(signal, "SIGHUP"):  # Closing the terminal stops the server cleanly, like SIGTERM.
        signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # The server replaces this later.
    state = autosave.home()
    # The current folder may be shared, and the servers run what they find there, such as voila.py.
    with tempfile.TemporaryDirectory(prefix="server-", dir=state) as folder, chdir(state):
        # The letter keeps the token from being read as a number.
        yield port, f"t{secrets.token_hex(24)}", Path(folder)


def _inputs(args: Namespace) -> Served:
    """Return the files and settings to serve, after reading them once and printing the notes."""
    cases, hospital = (
        name and str(Path(name).expanduser().resolve()) for name in (args.cases, args.hospital)
    )
    served = Served(cases, hospital, reading(args), set_by_flags(args), str(Path.cwd()))
    start = served.start()
    if cases is None:
        note(USING_THE_SAMPLE)
    elif not served.is_a_workspace:
        assumed = () if hospital else without_a_hospital_file(start.settings.hospital)
        note(*start.listed.cases.notes, *assumed)
    return served


def _free_port(wanted: int) -> int:
    """Return the wanted port if it is free, or any free port if `wanted` is 0."""
    with socket.socket() as probe:
        if os.name == "posix":  # As the server does, so that a port just given up can be used.
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((LOOPBACK, wanted))
        except (OSError, OverflowError):
            remedy = "Choose another, or leave out --port."
            raise InputError.of(f"Port {wanted} is not free", remedy) from None
        return int(probe.getsockname()[1])


def _users_notebooks(here: Path) -> Path:
    """Return the first of the example notebooks in the folder that is served.

    A checkout of orlib uses its notebooks in place. Elsewhere, those that are missing are copied
    into `orlib-notebooks`.
    """
    if _NOTEBOOKS.resolve().parent == here:
        return _NOTEBOOKS.resolve() / FIRST
    folder = here / "orlib-notebooks"
    try:
        folder.mkdir(exist_ok=True)
        for notebook in _NOTEBOOKS.glob("*.ipynb"):
            if not (folder / notebook.name).exists():
                write_whole(folder / notebook.name, notebook.read_bytes())
        (folder / FIRST).open("rb").close()  # In a shared folder, it may be another user's.
    except OSError as error:
        remedy = "Run orlib lab in a folder of your own, and give it the case list's full path."
        raise InputError.of(f"cannot be used: {error.strerror}", remedy, str(folder)) from None
    return folder / FIRST


def _first_cell(notebook: Path) -> str:
    """Return the code in the first cell of one of orlib's own notebooks."""
    return "".join(json.loads(notebook.read_bytes())["cells"][0]["source"])

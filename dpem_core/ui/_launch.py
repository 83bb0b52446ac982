"""Starting the dashboard from the command line."""

import os
import socket
import sys
import threading
import webbrowser
from contextlib import suppress

from dpem_core._assets import APP_FOLDER
from dpem_core._errors import InputError
from dpem_core.ui._server import started, switch_off_look_ups
from dpem_core.workspace import _warm_up

_HEADLESS = "STREAMLIT_SERVER_HEADLESS"


def serve(port: int | None, autosave: bool, shared: bool, browser: bool) -> None:
    if port is not None:
        _check_port(port)
    _warm_up.start_early()
    from streamlit.web import cli

    switch_off_look_ups()
    if not autosave:
        os.environ["DPEM_NO_AUTOSAVE"] = "1"
    if shared:
        os.environ["DPEM_SHARED"] = "1"
    if browser and os.environ.get(_HEADLESS, "").lower() not in ("1", "true") and _has_a_screen():
        threading.Thread(target=_open_browser, daemon=True).start()
    # Headless, or Streamlit puts its own offers on the page and in the terminal.
    flags = ["--server.headless=true", *([f"--server.port={port}"] if port else [])]
    sys.argv = ["streamlit", "run", str(APP_FOLDER / "app.py"), *flags]
    cli.main()


def _check_port(port: int) -> None:
    if not 0 < port < 2**16:
        raise InputError(f"The port must be between 1 and 65535, not {port}.")
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        raise InputError(f"Port {port} is in use, or reserved. Choose another with --port.") from None


def _has_a_screen() -> bool:
    """Without one, Linux would start a text browser in the terminal."""
    return sys.platform != "linux" or any(map(os.environ.get, ("BROWSER", "DISPLAY", "WAYLAND_DISPLAY")))


def _open_browser() -> None:
    from streamlit import config

    started.wait()
    with suppress(webbrowser.Error):
        webbrowser.open(f"http://127.0.0.1:{config.get_option('server.port')}")

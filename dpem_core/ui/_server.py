"""The server around the pages: launching it, the cookie that finds a user's work, and its background threads."""

import os
import socket
import sys
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware, RequestResponseEndpoint
from starlette.requests import Request
from starlette.responses import Response

from dpem_core._assets import APP_FOLDER
from dpem_core._errors import InputError

if TYPE_CHECKING:
    from dpem_core.workspace._workspaces import Workspaces

SHELL = Path(__file__).with_name("shell.py")
COOKIE = "dpem_work"
_COOKIE_SECONDS = 400 * 24 * 60 * 60  # the longest that browsers allow; each visit renews it


def serve(port: int | None, autosave: bool) -> None:
    from streamlit.web import cli

    if port is not None:
        _check_port(port)
    if not autosave:
        os.environ["DPEM_NO_AUTOSAVE"] = "1"
    sys.argv = ["streamlit", "run", str(APP_FOLDER / "app.py"), *([f"--server.port={port}"] if port else [])]
    cli.main()


def _check_port(port: int) -> None:
    if not 0 < port < 2**16:
        raise InputError(f"The port must be between 1 and 65535, not {port}.")
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        raise InputError(f"Port {port} is in use, or reserved. Choose another with --port.") from None


@cache
def workspaces() -> "Workspaces":
    from dpem_core.workspace._workspaces import Workspaces

    everyone = Workspaces(autosave=not os.environ.get("DPEM_NO_AUTOSAVE"))
    threading.Thread(target=everyone.tend_for_ever, daemon=True).start()
    return everyone


def app_options() -> dict[str, Any]:
    from streamlit import net_util

    # Faced with an unknown origin, Streamlit asks an outside service for this machine's address. Nothing may leave.
    vars(net_util).update(get_external_ip=lambda: None, get_internal_ip=lambda: None)
    middleware = [Middleware(BaseHTTPMiddleware, dispatch=_with_cookie)]
    return {"middleware": middleware, "lifespan": _lifespan, "on_script_error": _apologise}


async def _with_cookie(request: Request, call_next: RequestResponseEndpoint) -> Response:
    """A cookie rather than a link, since the address bar is on show in a meeting."""
    from dpem_core.workspace._workspaces import is_token, new_token

    response = await call_next(request)
    if response.headers.get("content-type", "").startswith("text/html") or response.status_code == 304:
        token = request.cookies.get(COOKIE, "")
        secure = request.headers.get("x-forwarded-proto", request.url.scheme) == "https"
        if is_token(token) or request.headers.get("sec-fetch-dest", "document") == "document":
            response.set_cookie(
                COOKIE, token if is_token(token) else new_token(), _COOKIE_SECONDS, secure=secure, httponly=True
            )
            response.headers["cache-control"] = "private, no-cache"
    return response


@asynccontextmanager
async def _lifespan(_app: Any) -> AsyncIterator[None]:
    everyone = workspaces()
    yield
    everyone.tend(0)


def _apologise(error: Exception) -> bool:
    import streamlit as st

    st.error("Something went wrong on this page. Your work is safe. The details are in the terminal that runs dpem.")
    return True

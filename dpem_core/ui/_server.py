"""The server around the pages: whose work a browser gets, and the background threads."""

import os
import sys
import threading
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware, RequestResponseEndpoint
from starlette.requests import Request
from starlette.responses import Response

from dpem_core._errors import InputError

if TYPE_CHECKING:
    from dpem_core.workspace._workspaces import Workspaces

SHELL = Path(__file__).with_name("shell.py")
COOKIE = "dpem_work"
_COOKIE_SECONDS = 400 * 24 * 60 * 60  # the longest that browsers allow; each visit renews it
_LOOPBACK = {"127.0.0.1", "localhost", "::1"}
_LOOK_UPS = "get_external_ip", "get_internal_ip"

started = threading.Event()


def is_own_machine(headers: Mapping[str, str]) -> bool:
    """Whether only this machine can reach the server, and this request was not passed on by a proxy."""
    from streamlit import config

    hosts = {config.get_option("server.address"), *(config.get_option("server.allowedHosts") or ["any"])}
    if os.environ.get("DPEM_SHARED") or not hosts <= _LOOPBACK:
        return False
    given = {name.lower(): value for name, value in headers.items()}
    proxied = any(name.startswith(("x-forwarded", "forwarded", "x-real-ip", "via", "authorization")) for name in given)
    host, origin = given.get("host", ""), urlsplit(given.get("origin", ""))
    return not proxied and origin.netloc == host and origin.hostname in _LOOPBACK


@cache
def workspaces() -> "Workspaces":
    from dpem_core.workspace._workspaces import Workspaces

    everyone = Workspaces(autosave=not os.environ.get("DPEM_NO_AUTOSAVE"))
    threading.Thread(target=everyone.tend_for_ever, daemon=True).start()
    return everyone


def app_options() -> dict[str, Any]:
    switch_off_look_ups()
    _steady_the_search_path()
    middleware = [Middleware(BaseHTTPMiddleware, dispatch=_with_cookie)]
    return {"middleware": middleware, "lifespan": _lifespan, "on_script_error": _apologise}


def _steady_the_search_path() -> None:
    """Streamlit puts the script's folder on the path for each run, unless it is there, and takes it off afterwards.

    A fit or an autosave that is searching the path just then skips a folder, and may fail to find a library.
    """
    if (folder := os.path.abspath(SHELL.parent)) not in sys.path:
        sys.path.append(folder)


def switch_off_look_ups() -> None:
    """Faced with an unknown origin, Streamlit asks an outside service for this machine's address. Nothing may leave."""
    from streamlit import net_util

    found = {name for name in vars(net_util) if name.startswith("get_") and name.endswith(("_ip", "_address"))}
    if found != set(_LOOK_UPS):
        raise InputError(
            "This version of Streamlit has changed how it looks up the machine's address, so dpem cannot stop it from "
            "contacting an outside service, and will not start. Install dpem again, to get a version that it supports."
        )
    vars(net_util).update(dict.fromkeys(_LOOK_UPS, lambda: None))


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
    started.set()
    yield
    everyone.tend(0)


def _apologise(error: Exception) -> bool:
    import streamlit as st

    st.error("Something went wrong on this page. Your work is safe. The details are in the terminal that runs dpem.")
    return True

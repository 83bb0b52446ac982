"""Starting the dashboard and finding Chromium, for benchmarks and browser tests."""

import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path
from typing import Self

_NAMES = "chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"
CHROMIUM = os.environ.get("DPEM_CHROMIUM") or next(filter(None, map(shutil.which, _NAMES)), None)
QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--disable-gpu",
]


class Server:
    """`dpem` on a free local port, with its autosave and log in a folder of its own."""

    def __init__(self, folder: Path, *flags: str, environment: dict[str, str] | None = None) -> None:
        self.folder, self._flags = folder, flags
        self._environment = {
            "DPEM_DATA_DIR": str(folder / "data"),
            "STREAMLIT_SERVER_HEADLESS": "true",
            **(environment or {}),
        }
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        self.url = f"http://127.0.0.1:{self.port}"

    def start(self) -> Self:
        command = [str(Path(sys.executable).with_name("dpem")), "--port", str(self.port), *self._flags]
        with open(self.folder / "server.log", "a") as log:
            self._process = subprocess.Popen(
                command, cwd=self.folder, env=os.environ | self._environment, stdout=log, stderr=log
            )
        for _ in range(2_400):
            if self._process.poll() is not None:
                break
            try:
                socket.create_connection(("127.0.0.1", self.port), 1).close()
                return self
            except OSError:
                time.sleep(0.05)
        raise RuntimeError(f"The server did not start: {self.log()}")

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()

    def log(self) -> str:
        return (self.folder / "server.log").read_text()

"""The terminal: text that survives any code page, and a Ctrl+C that acts at once."""

import codecs
import os
import sys
import threading
import unicodedata
from collections.abc import Callable

INTERRUPTED = 130
_STACK_BYTES = 16 * 2**20  # the compiler needs more than a thread gets on Windows
_PLAIN = {"−": "-", "–": "-", "—": "-", "×": "x", "·": "*", "±": "+/-", "≤": "<=", "≥": ">=", "…": "...", "’": "'"}


def _spelt_out(error: UnicodeError) -> tuple[str, int]:
    """In place of '?', which would turn a loss into a gain."""
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    name = unicodedata.name(letter, "")
    greek = name.split()[-1].lower() if name.startswith("GREEK") else ""
    bare = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    return _PLAIN.get(letter) or greek or bare or ascii(letter)[1:-1], error.start + 1


def allow_any_encoding() -> None:
    codecs.register_error("dpem_spelt_out", _spelt_out)
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", dict)(errors="dpem_spelt_out")


def until_interrupted(work: Callable[[], int]) -> int:
    """The work gets a thread of its own, since compiled code and the compiler hold Ctrl+C back, or swallow it."""
    outcome: list[int] = []
    thread = threading.Thread(target=lambda: outcome.append(work()), daemon=True)
    try:
        threading.stack_size(_STACK_BYTES)
        thread.start()
        while thread.is_alive():
            thread.join(0.05)
    except KeyboardInterrupt:
        os._exit(INTERRUPTED)
    return outcome[0] if outcome else 1

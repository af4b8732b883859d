"""What a backend's worker runs first.

This file is sent as text, and refuses in text. So it works on any Python, and needs no kbqd there.
"""

import importlib
import importlib.metadata
import platform
import socket
from typing import Any


def kbqd_block(versions: dict[str, str], call: bytes, packed: bytes) -> Any:
    for name, wanted in versions.items():
        if (found := version_of(name)) != wanted:
            return (
                f"a worker on {socket.gethostname()} has {name} {found}, and this process "
                f"{wanted}. Their results might differ: install the same version on both"
            )
    return importlib.import_module("kbqd.study.run.backends").on_worker(call, packed)


def version_of(name: str) -> str:
    if name == "Python":  # its bytecode is the same within a minor version
        return ".".join(platform.python_version_tuple()[:2])
    try:
        if name in ("kbqd", "numpy"):
            return str(importlib.import_module(name).__version__)
        return importlib.metadata.version(name)
    except ImportError:
        return "not installed"

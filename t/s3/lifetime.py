"""A server that a script starts with one command, and that never outlives the script."""

import os
import sys
import time
from collections.abc import Callable
from pathlib import Path


def detach() -> Callable[[str], None]:
    """Go on in a child. The parent exits when the child calls the result, printing its argument."""
    reader, writer = os.pipe()
    if os.fork():
        os.close(writer)
        message = os.read(reader, 4096)
        os.write(sys.stdout.fileno(), message)
        os._exit(0 if message else 1)

    def announce(message: str) -> None:
        # Whoever reads the script's output must not wait for the server to close its copies.
        nowhere = os.open(os.devnull, os.O_RDWR)
        for descriptor in range(3):
            os.dup2(nowhere, descriptor)
        os.write(writer, f"{message}\n".encode())

    return announce


def is_running(pid: int) -> bool:
    try:
        state = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0]
    except OSError:
        return False
    return state != "Z"


def wait_for_end(token: Path, owner: int) -> None:
    while token.exists() and is_running(owner):
        time.sleep(0.1)

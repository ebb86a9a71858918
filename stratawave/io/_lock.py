"""One writer for each target.

File locks exist neither on object stores nor on every cluster file system, so this is a lease:
a small file that its holder keeps fresh.
"""

import contextlib
import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from typing import Any

import psutil

from stratawave.errors import OutputError
from stratawave.io._location import Location

SUFFIX = ".stratawave-lock"
_RENEW_SECONDS, _EXPIRY_SECONDS = 15, 90


class Lease:
    """The right to write `target`."""

    def __init__(self, target: Location) -> None:
        self._target, self.file = target, target + SUFFIX
        self._holder = {
            "id": uuid.uuid4().hex,
            "host": socket.gethostname(),
            "namespace": _pid_namespace(),
            "pid": os.getpid(),
            "started": psutil.Process().create_time(),
        }
        self._renewed, self._is_confirmed = 0.0, False

    @contextlib.contextmanager
    def held(self) -> Iterator["Lease"]:
        """Take the lease, keep it fresh, and give it up."""
        self._acquire()
        stop = threading.Event()
        renewing = threading.Thread(target=self._renew, args=(stop,), daemon=True)
        renewing.start()
        try:
            yield self
        finally:
            stop.set()
            renewing.join()
            # Nobody takes over a claim that is fresh, so a remote one need not be read again.
            fresh = time.time() - self._renewed < 2 * _RENEW_SECONDS and not self.file.is_local
            if (fresh and self._is_confirmed) or self._is_ours():
                self.file.remove_file()

    def confirm(self) -> None:
        """Refuse to go on if another writer took over while this process was stalled."""
        self._is_confirmed = self._is_ours()
        if not self._is_confirmed:
            raise OutputError(f"Another writer has taken over {self._target}. Let it finish.")

    def _acquire(self) -> None:
        if self.file.is_local:
            os.makedirs(os.path.dirname(self.file.url), exist_ok=True)
        taken = self.file.read_if_there() is not None
        if taken and self._has_lapsed(self._read()):
            self.file.remove_file()
        try:
            if taken and self.file.exists():  # Not every store honours exclusive creation.
                raise FileExistsError
            with self.file.fs.open(self.file.path, "xb") as file:
                file.write(self._content())
            self._renewed = time.time()
        except Exception as error:
            # If the reply to our own request was lost, its repetition finds the file there.
            if self._is_ours():
                return
            other = self._read()
            if not (other or isinstance(error, FileExistsError)):
                if self.file.is_local:
                    self.file.remove()  # A full disk leaves it empty.
                raise
            raise OutputError(
                f"{self._target} is being written by process {other.get('pid', '?')} on "
                f"{other.get('host', 'some host')}. Wait for it, or choose another target. If it "
                f"has died, its claim lapses within {_EXPIRY_SECONDS} s."
            ) from None

    def _has_lapsed(self, other: dict[str, Any]) -> bool:
        if not other:
            # Its holder is between creating and filling it, or died there.
            time.sleep(1)
            return not self._read()
        # Containers can share a host name, yet cannot see each other's processes.
        if any(other.get(key) != self._holder[key] for key in ("host", "namespace")):
            return bool(time.time() - other.get("renewed", 0) > _EXPIRY_SECONDS)
        try:
            process = psutil.Process(other["pid"])
            reused = abs(process.create_time() - other["started"]) > 2
            return bool(reused or process.status() == psutil.STATUS_ZOMBIE)
        except psutil.NoSuchProcess:
            return True

    def _renew(self, stop: threading.Event) -> None:
        while not stop.wait(_RENEW_SECONDS):
            # A full disk or a lost connection is reported by the job itself.
            with contextlib.suppress(Exception):
                if self._is_ours():
                    self.file.write_bytes(self._content())
                    self._renewed = time.time()

    def _content(self) -> bytes:
        return json.dumps({**self._holder, "renewed": time.time()}).encode()

    def _read(self) -> dict[str, Any]:
        try:
            return dict(json.loads(self.file.read_bytes()))
        except (FileNotFoundError, NotADirectoryError, ValueError):
            return {}

    def _is_ours(self) -> bool:
        return self._read().get("id") == self._holder["id"]


def _pid_namespace() -> str:
    """Names the set of processes that this one can see. Empty on systems that have only one."""
    try:
        with open("/proc/sys/kernel/random/boot_id") as boot:
            return f"{boot.read().strip()} {os.readlink('/proc/self/ns/pid')}"
    except OSError:
        return ""

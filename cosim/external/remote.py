"""A simulator in another process, reached by mosaik's protocol: JSON over TCP, each message after its length.

mosaik's own proxies have no time-out for a step, only log an exception, and wait for ever for a process that
was killed between steps. A blocking socket lets each of these end the run with its cause.
"""

import json
import re
import socket
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from threading import Event
from typing import Any

from cosim.base.errors import RunError
from cosim.external.channel import POLL_S, Callback, Channel, as_json
from cosim.external.child import Child, arguments
from cosim.scenario.external_table import External

REQUEST, SUCCESS, FAILURE = range(3)
HEADER_BYTES = 4
LONGEST_BYTES = 2**29
"""Text of another protocol, read as a length, gives more than this."""


class Remote(Channel):
    def __init__(self, table: External, callback: Callback, interrupted: Event) -> None:
        super().__init__(callback, interrupted)
        self._table = table
        self._child: Child | None = None
        self._socket: socket.socket | None = None
        self._received = bytearray()
        self._numbers = count()

    def open(self, within_s: float) -> None:
        self._busy = True
        self._socket = self._reach(within_s) if self._table.connect else self._start(within_s)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.settimeout(POLL_S)
        self._busy = False

    def call(self, method: str, args: Sequence[Any], kwargs: Mapping[str, Any], within_s: float) -> Any:
        polls = self._poll(within_s, f"answer `{method}`")
        self._busy = True
        try:
            self._send([REQUEST, next(self._numbers), [method, args, kwargs]], polls)
            kind, number, content = self._receive(polls)
            while kind == REQUEST:
                self._send([SUCCESS, number, self._callback(content[0], content[1])], polls)
                kind, number, content = self._receive(polls)
        except OSError:
            raise self._lost() from None
        self._busy = False
        if kind == FAILURE:
            raise RunError(_raised(method, content))
        return content

    def close(self, within_s: float) -> None:
        try:
            if self._socket:
                with suppress(OSError):
                    self._socket.sendall(_framed([REQUEST, next(self._numbers), ["stop", [], {}]]))
        finally:
            try:
                if self._child:
                    self._child.end(0 if self._busy else within_s)
            finally:
                if self._socket:
                    self._socket.close()

    def _start(self, within_s: float) -> socket.socket:
        table = self._table
        host, _, port = table.bind.partition(":")
        try:
            server = socket.create_server((host, int(port or 0)))
        except OSError as error:
            raise RunError(f"it cannot be waited for at {table.bind}: {error.strerror}") from None
        with server:
            address = "{}:{}".format(*server.getsockname())
            # An FMU is compiled code, which can crash or hang beyond Python's reach, so it gets a process too.
            fmu = [sys.executable, "-P", "-m", "cosim.external.fmu", address]
            command = arguments(table.cmd, address) if table.cmd else fmu
            try:
                self._child = Child(table.name, command, table.folder or Path())
            except OSError as error:
                raise RunError(f"its command '{command[0]}' cannot be run: {error.strerror}") from None
            server.settimeout(POLL_S)
            polls = self._poll(within_s, f"connect to {address}")
            while True:
                next(polls)
                with suppress(TimeoutError):
                    return server.accept()[0]
                if self._child.has_ended():
                    raise RunError(self._child.describe_exit())

    def _reach(self, within_s: float) -> socket.socket:
        """Connect to a waiting simulator. It may only just have been started, so a refusal is tried again."""
        host, _, port = str(self._table.connect).partition(":")
        polls = self._poll(within_s, f"accept a connection at {self._table.connect}")
        while True:
            next(polls)
            try:
                return socket.create_connection((host, int(port)), within_s)
            except (ConnectionError, TimeoutError):
                time.sleep(POLL_S)
            except OSError as error:
                raise RunError(f"it cannot be reached at {self._table.connect}: {error.strerror}") from None

    def _send(self, message: Any, polls: Iterator[None]) -> None:
        assert self._socket
        rest = memoryview(_framed(message))
        while rest:
            next(polls)
            with suppress(TimeoutError):
                rest = rest[self._socket.send(rest) :]

    def _receive(self, polls: Iterator[None]) -> tuple[int, int, Any]:
        length = int.from_bytes(self._take(HEADER_BYTES, polls), "big")
        with suppress(ValueError, TypeError):
            if length < LONGEST_BYTES:
                kind, number, content = json.loads(self._take(length, polls))
                return kind, number, content
        raise RunError("it answered with something other than mosaik's protocol")

    def _take(self, size: int, polls: Iterator[None]) -> bytearray:
        assert self._socket
        while len(self._received) < size:
            next(polls)
            try:
                if not (more := self._socket.recv(2**16)):
                    raise self._lost()
                self._received += more
            except TimeoutError:
                if self._child and self._child.has_ended():
                    raise self._lost() from None
        taken, self._received = self._received[:size], self._received[size:]
        return taken

    def _lost(self) -> RunError:
        ended = self._child and self._child.has_ended(within_s=2)
        return RunError(self._child.describe_exit() if self._child and ended else "it closed the connection")


def _framed(message: Any) -> bytes:
    text = as_json(message).encode()
    return len(text).to_bytes(HEADER_BYTES, "big") + text


def _raised(method: str, content: Any) -> str:
    """Describe a remote failure. Python's mosaik API sends type, text and traceback; others send only a text."""
    if not (isinstance(content, list) and len(content) >= 2):
        return f"its `{method}` failed: {content}"
    places = re.findall(r'File ".*?([^"/\\]+)", line (\d+)', "".join(map(str, content[2:])))
    where = " ({}, line {})".format(*places[-1]) if places else ""
    return f"its `{method}` raised {content[0]}: {content[1]}{where}"

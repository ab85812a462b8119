"""A simulator's process: its output goes to standard error, and neither it nor its own children outlive the run."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
import sysconfig
from collections import deque
from contextlib import suppress
from pathlib import Path
from threading import Thread

POSIX = sys.platform != "win32"
TERMINATION_S = 0.5
# Its input ends when this process does, however that comes about.
WATCHDOG = 'read _; kill -s KILL -- "-$0"'


def arguments(cmd: str, address: str) -> list[str]:
    """A command's arguments. It is split before it is filled in, so a space in Python's path does no harm."""
    parts = shlex.split(cmd if POSIX else cmd.replace("\\", "\\\\"))
    return [
        part.replace("%(python)s", sys.executable).replace("%(addr)s", address).replace("%%", "%")
        for part in parts
    ]


def find_program(name: str, folder: Path) -> str | None:
    """A name without a path is looked for among this Python's scripts, and then on the PATH."""
    if "/" in name or os.sep in name:
        return shutil.which(folder / name)
    return shutil.which(name, path=sysconfig.get_path("scripts")) or shutil.which(name)


class Child:
    def __init__(self, name: str, command: list[str], folder: Path) -> None:
        # In a session of its own, it does not see the terminal's Ctrl-C and can be ended with all it has started.
        self._process = subprocess.Popen(
            [find_program(command[0], folder) or command[0], *command[1:]],
            cwd=folder,
            env={**os.environ, "PYTHONUNBUFFERED": "1"},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
            start_new_session=POSIX,
        )
        self._watchdog = None
        if POSIX:
            self._watchdog = subprocess.Popen(
                ["/bin/sh", "-c", WATCHDOG, str(self._process.pid)],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
        self._last_line: deque[str] = deque(maxlen=1)
        self._relay = Thread(target=self._pass_on, args=(name,), name=f"output of {name}", daemon=True)
        self._relay.start()

    def has_ended(self, within_s: float = 0) -> bool:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(within_s)
        return self._process.returncode is not None

    def describe_exit(self) -> str:
        """The exit status or signal of a process that has ended, and the last line that it printed."""
        self._relay.join(TERMINATION_S)
        status = self._process.returncode
        how = f"it exited with status {status}" if status >= 0 else f"it was ended by signal {-status}"
        return how + "".join(f", after printing: {line}" for line in self._last_line)

    def end(self, within_s: float) -> None:
        """Wait for the process to exit, then terminate it, then kill it."""
        try:
            if not self.has_ended(within_s):
                self._signal(kill=False)
                self.has_ended(TERMINATION_S)
        finally:
            self._signal(kill=True)
            self._process.wait()
            if self._watchdog:
                self._watchdog.kill()
                self._watchdog.communicate()
            self._relay.join(TERMINATION_S)

    def _signal(self, kill: bool) -> None:
        with suppress(ProcessLookupError, PermissionError):
            if POSIX:
                os.killpg(self._process.pid, signal.SIGKILL if kill else signal.SIGTERM)
            else:
                self._process.kill()

    def _pass_on(self, name: str) -> None:
        assert self._process.stdout
        with self._process.stdout as output:
            for line in output:
                if text := line.rstrip():
                    self._last_line.append(text.strip()[:300])
                    # Go on reading even if nobody listens, or the child would block on a full pipe.
                    with suppress(OSError, ValueError):
                        sys.stderr.write(f"[{name}] {text}\n")

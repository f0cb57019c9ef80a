"""A CSV file that grows under another name until it is complete, so that an interrupted job can resume."""

import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from exactaoi.errors import InputError
from exactaoi.writers.files import check_output


class Journal:
    def __init__(self, path: Path, file: BinaryIO) -> None:
        self.path, self._file = path, file
        self.lines = 0
        """The whole lines so far. A quoted cell may hold line breaks, which do not count."""
        self._quotes = 0

    def append(self, text: str) -> None:
        data = text.encode(errors="backslashreplace")
        self._file.write(data)
        self._file.flush()
        for line in data.split(b"\n")[:-1]:
            self._ends_a_line(line)

    def _recover(self) -> None:
        """Count the lines, and cut off one that was left unfinished."""
        self._file.seek(0)
        length = whole = 0
        for line in self._file:
            length += len(line)
            if line.endswith(b"\n") and self._ends_a_line(line):
                whole = length
        self._file.truncate(whole)
        self._quotes = 0

    def _ends_a_line(self, line: bytes) -> bool:
        self._quotes += line.count(b'"')
        self.lines += (ends := self._quotes % 2 == 0)
        return ends


@contextmanager
def journal(path: str | Path, job: str, inputs: Iterable[Path] = ()) -> Iterator[Journal]:
    """The draft is named after `job`, so only the same job resumes it. It replaces `path` at the end."""
    target = check_output(path, inputs)
    if target.exists() and not target.is_file():  # A pipe or a device cannot be resumed.
        with target.open("wb") as stream:
            yield Journal(target, stream)
        return
    target = target.resolve() if target.is_symlink() else target
    with (draft := target.with_name(f"{target.name}.{job}.partial")).open("a+b") as file:
        _lock(file, target)
        kept = Journal(draft, file)
        kept._recover()
        try:
            yield kept
        except BaseException:
            if not kept.lines:
                file.close()
                draft.unlink()
            raise
        os.fsync(file.fileno())
    if target.exists():
        shutil.copymode(target, draft)
    draft.replace(target)


def _lock(file: BinaryIO, target: Path) -> None:
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{target} is being written by the same sweep in another process") from None
        except OSError:  # Some network file systems have no locks.
            pass

"""The log of a live run, written as it goes, so that it outlives the process and takes no memory."""

from contextlib import suppress
from pathlib import Path
from typing import Self, TextIO

from ridethrough._files.atomic import StrPath
from ridethrough._live.notices import logger
from ridethrough._model.errors import InputError


class Journal:
    """With no `path` it keeps nothing. A failure to write ends the log, and never the loop."""

    def __init__(self, path: StrPath | None, header: str) -> None:
        self._path, self._header = path, header
        self._stream: TextIO | None = None
        if path is not None:
            try:
                Path(path).parent.mkdir(parents=True, exist_ok=True)
                # An earlier log is emptied only when there is a first row to put in its place.
                self._stream = Path(path).open("a", encoding="utf-8", errors="replace", newline="")  # noqa: SIM115
            except OSError as error:
                raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None

    def __bool__(self) -> bool:
        return self._stream is not None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        stream, self._stream = self._stream, None
        if stream:
            with suppress(OSError):
                stream.close()

    def write(self, rows: str) -> None:
        if self._stream is None:
            return
        try:
            if self._header and Path(self._path or "").is_file():
                self._stream.truncate(0)
            self._stream.write(self._header + rows)
            self._stream.flush()
            self._header = ""
        except OSError as error:
            logger.warning("Cannot write %s: %s. The loop goes on with no log.", self._path, error.strerror)
            self.__exit__()

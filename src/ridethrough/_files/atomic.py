"""Output files appear whole or not at all."""

import os
import secrets
import stat
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from ridethrough._model.errors import InputError

StrPath = str | os.PathLike[str]
Content = str | bytes | Iterable[str]


def write_file(path: StrPath, content: Content) -> None:
    """Replace one file in a single step. Text is written as UTF-8."""
    write_files({Path(path): content})


def write_files(files: Mapping[Path, Content]) -> None:
    """Write every file beside its target, and move them into place only when all are complete."""
    staged: dict[Path, Path] = {}
    path = Path()
    try:
        for path, content in files.items():
            if path.is_dir():
                raise InputError(f"{path} is a folder. Name a file to write.")
            if path.exists() and not path.is_file():
                _dump(path, "wb", content)  # A pipe or a device must be written to, never replaced.
                continue
            target = path.resolve()
            target.parent.mkdir(parents=True, exist_ok=True)
            draft = target.with_name(f".{secrets.token_hex(8)}.part")
            staged[draft] = target
            _dump(draft, "xb", content)
            if target.exists():
                draft.chmod(stat.S_IMODE(target.stat().st_mode))
        for draft, path in staged.items():
            draft.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None
    finally:
        for draft in staged:
            with suppress(OSError):
                draft.unlink()


def _dump(path: Path, mode: str, content: Content) -> None:
    with path.open(mode) as stream:
        for piece in [content] if isinstance(content, str | bytes) else content:
            stream.write(piece.encode(errors="replace") if isinstance(piece, str) else piece)
        if path.is_file():
            stream.flush()
            os.fsync(stream.fileno())

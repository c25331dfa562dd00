"""The user's callbacks, from a Python file that the command line names."""

import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from types import ModuleType
from typing import Any

from ridethrough._files.text import read_bytes
from ridethrough._model.errors import InputError

_FORMS = {"read_outputs": "read_outputs()", "write_inputs": "write_inputs(u)"}


def load_callbacks(path: Path, *names: str) -> list[Callable[..., Any]]:
    """Run the file, and return its functions `names`. What they print goes to standard error."""
    source, module = read_bytes(path), ModuleType("ridethrough_hardware")
    module.__file__, sys.modules[module.__name__] = str(path), module
    sys.path.insert(0, str(path.resolve().parent))
    with _explained(path):
        exec(compile(source, path, "exec"), vars(module))
    for name in names:
        if not callable(getattr(module, name, None)):
            raise InputError(f"{path} has no function {name}. Define {_FORMS[name]} in it.")
    return [_explained(path)(getattr(module, name)) for name in names]


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        with redirect_stdout(sys.stderr):
            yield
    except Exception as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
        ]
        place = f"{path}, line {lines[-1]}" if lines else path
        raise InputError(f"{place}: {type(error).__name__}: {error}") from None

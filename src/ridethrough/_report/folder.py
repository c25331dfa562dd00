"""Refusing a place for output before the slow work that fills it."""

import os
from pathlib import Path

from ridethrough._model.errors import InputError


def require_writable(*files: Path) -> None:
    """Refuse files that plainly cannot be written. Nothing is created."""
    for path in files:
        if os.path.isdir(path):
            raise InputError(
                f"{path} is a folder, and a file of that name must be written. Choose another place."
            )
        if os.path.exists(path) and not os.path.isfile(path):
            continue  # A pipe or a device is written in place.
        folder = next(parent for parent in path.absolute().parents if os.path.exists(parent))
        if not folder.is_dir():
            raise InputError(f"{folder} is a file, not a folder. Choose another place.")
        if not os.access(folder, os.W_OK | os.X_OK):
            raise InputError(f"Cannot write in {folder}: permission denied. Choose another place.")

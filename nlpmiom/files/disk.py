"""The one place where files are read and written."""

import contextlib
import os
import secrets
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

from nlpmiom.errors import InputError
from nlpmiom.files.decoding import decode
from nlpmiom.model.table import escaped

PathLike: TypeAlias = str | os.PathLike[str]

MAX_FILE_BYTES = 50_000_000


def located(file: str, folder: Path) -> str:
    """Return the path of a file that is named in another, which lies in this folder."""
    # Windows' separator means the same everywhere, so that a problem can be passed on.
    name = file.replace("\\", "/")
    return str(folder / (Path.home() / name[2:] if name.startswith("~/") else name))


def read_text(path: PathLike, max_bytes: int = MAX_FILE_BYTES) -> str:
    """Return the text of a user's file, however it was saved, with plain spaces and line ends."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(max_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {_reason(error)}", escaped(path)) from None
    if len(data) > max_bytes:
        raise InputError(f"is larger than the limit of {max_bytes / 1e6:g} MB", escaped(path))
    try:
        text = decode(data)
    except InputError as error:
        raise InputError(error.cause, escaped(path)) from None
    if not text.strip():
        raise InputError("the file is empty", escaped(path))
    return text


def check_output(path: PathLike, extensions: Iterable[str]) -> str:
    """Return the path's extension, once it is known that such a file can be written there."""
    target, known, key = Path(path), list(extensions), escaped(path)
    if target.suffix.lower() not in known:
        raise InputError(f"the extension must be one of {', '.join(known)}", key)
    _destination(path)
    return target.suffix.lower()


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Replace the file in one step, so that a failure leaves the old one whole."""
    target = _destination(path)
    scratch = target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        with scratch.open("xb") as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            scratch.chmod(target.stat().st_mode)
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"cannot be written: {_reason(error)}", escaped(path)) from None
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def _destination(path: PathLike) -> Path:
    """Return the file that the path leads to, through any links, if it may be replaced."""
    try:
        target = Path(path).resolve()
        if not target.parent.is_dir():
            cause = f"there is no folder {escaped(target.parent)}"
        elif target.exists() and not target.is_file():
            cause = "is a folder" if target.is_dir() else "is not a plain file"
        elif not all(os.access(p, os.W_OK) for p in (target, target.parent) if p.exists()):
            cause = "cannot be written: Permission denied"
        else:
            return target
    except (OSError, ValueError, RuntimeError) as error:
        cause = f"cannot be written: {_reason(error)}"
    raise InputError(cause, escaped(path))


def _reason(error: Exception) -> str:
    return getattr(error, "strerror", None) or escaped(error)

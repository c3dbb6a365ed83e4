"""The one place where files are read and written."""

import os
import secrets
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

from nlpmiom.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

MAX_FILE_BYTES = 50_000_000


def read_text(path: PathLike) -> str:
    """The text of a user's file."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", str(path)) from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"is larger than {MAX_FILE_BYTES // 10**6} MB", str(path))
    text = data.decode("utf-8-sig")
    if not text.strip():
        raise InputError("the file is empty", str(path))
    return text


def check_output(path: PathLike, extensions: Iterable[str]) -> str:
    """The path's extension, once it is known that such a file can be written there."""
    target, known = Path(path), list(extensions)
    if target.suffix.lower() not in known:
        raise InputError(f"the extension must be one of {', '.join(known)}", str(path))
    if not target.parent.is_dir():
        raise InputError(f"there is no folder {target.parent}", str(path))
    if target.is_dir():
        raise InputError("is a folder", str(path))
    return target.suffix.lower()


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Replace the file in one step, so that a failure leaves the old one whole."""
    target = Path(path).resolve()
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
        raise InputError(f"cannot be written: {error.strerror}", str(path)) from None
    finally:
        scratch.unlink(missing_ok=True)

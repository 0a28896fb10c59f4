"""Reading text however it was saved, and writing it so that a crash loses nothing."""

import codecs
import gzip
import io
import os
import re
import time
import zlib
from contextlib import suppress
from pathlib import Path

from lagro.errors import InputError

MAX_BYTES = 1 << 30

# Seconds between tries to replace a file. Windows refuses while a viewer or a scanner reads it.
_PAUSES = (0.01, 0.03, 0.1, 0.2, 0.4, 0.6, 0.7)

_GZIP = b"\x1f\x8b"

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(
    path: str | os.PathLike[str],
    max_bytes: int = MAX_BYTES,
    *,
    encoding: str | None = None,
    warnings: list[str] | None = None,
) -> str:
    """The text of a file, gzipped or not, with `\\n` ending its lines.

    Args:
        encoding: That of a file with no byte-order mark. By default UTF-8 and UTF-16 are
            recognised, and any other text is taken for Windows-1252.
        warnings: A list that gets a sentence if Windows-1252 was such a guess.
    """
    data = _read_bytes(path, max_bytes)
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data)
    try:
        text = data.decode(known or "utf-8")
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Try one such as cp1250.") from None
    except ValueError:
        if known:
            raise InputError(f"{path}: the file is not text in {known}.") from None
        text = _guess(path, data, [] if warnings is None else warnings)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}: not a text file: line {line} holds a NUL byte.")
    return text


def _read_bytes(path: str | os.PathLike[str], max_bytes: int) -> bytes:
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > max_bytes
            data = b"" if too_large else file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}.") from None
    if too_large or len(data) > max_bytes:
        raise InputError(f"{path}: the file is over the limit of {max_bytes:,} bytes.")
    return _gunzip(path, data, max_bytes) if data.startswith(_GZIP) else data


def _gunzip(path: str | os.PathLike[str], data: bytes, max_bytes: int) -> bytes:
    try:
        with gzip.open(io.BytesIO(data)) as file:
            file.seek(max_bytes)  # unpacks that far, and keeps none of it in memory
            if file.read(1):
                raise InputError(f"{path}: unpacked, it is over the limit of {max_bytes:,} bytes.")
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: the gzip file is damaged or cut short: {error}.") from None


def _unmarked_utf16(data: bytes) -> str | None:
    """UTF-16 without a mark shows by a zero byte in its first character, if that is Latin."""
    if b"\0" not in data[:2]:
        return None
    return "utf-16-be" if data[0] == 0 else "utf-16-le"


def _guess(path: str | os.PathLike[str], data: bytes, warnings: list[str]) -> str:
    """Text that is not UTF-8 as Windows-1252, unless it is UTF-8 with a stray byte."""
    advice = "save the file as UTF-8, or give its encoding, as in --encoding cp1250"
    as_utf8 = data.decode("utf-8", errors="replace")
    if "\0" in as_utf8:
        raise InputError(f"{path}: not a text file in UTF-8, UTF-16 or Windows-1252.")
    line = as_utf8.count("\n", 0, as_utf8.index("\ufffd")) + 1
    if not as_utf8.replace("\ufffd", "").isascii():
        raise InputError(
            f"{path}, line {line}: a byte is not UTF-8, though other text is; {advice}."
        )
    try:
        text = data.decode("cp1252")
    except UnicodeDecodeError:
        raise InputError(f"{path}: the text is not UTF-8 or Windows-1252; {advice}.") from None
    word = next(word for word in re.split(r"[ \t\r\n,;|]", text) if not word.isascii())
    warnings.append(
        f"{path} is not UTF-8, so its encoding was guessed to be Windows-1252, which gives "
        f"{word[:40]!r} on line {line}. If that is wrong, {advice}."
    )
    return text


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """`write_bytes`, for text in UTF-8."""
    write_bytes(path, text.encode("utf-8"))


def write_bytes(path: str | os.PathLike[str], data: bytes) -> None:
    """Replace a file in one step, so that it always holds the old content or the new."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name}.{os.getpid()}.tmp")
    try:
        if target.exists() and not target.is_file():  # a device or pipe must not be replaced
            target.write_bytes(data)
            return
        try:
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            _replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write the file: {error.strerror}.") from None


def _replace(draft: Path, target: Path) -> None:
    for pause in _PAUSES:
        with suppress(PermissionError):
            draft.replace(target)
            return
        time.sleep(pause)
    draft.replace(target)

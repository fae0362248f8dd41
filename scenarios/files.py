"""Reading users' text files, and writing outputs whole or not at all."""

import codecs
import os
import re
import tempfile
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path

from scenarios.errors import InputError, nearest

MOST_BYTES = 500_000_000

_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",  # it starts as UTF-16's does
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_WESTERN = re.compile(
    rb"[\x81\x83\x8d\x8f\x90\x9d]"  # bytes that Windows-1252 lacks, or has little use for
    rb"|([\x86-\x8c\xa1-\xff])(?!\1)[\x86-\x8c\xa1-\xff]{3}"  # a run of accented letters
    rb"|[\xc2\xc3][\x80-\xbf]|[\xe2-\xef][\x80-\xbf]{2}"  # UTF-8 in part
)


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            size, raw = os.fstat(file.fileno()).st_size, bytearray()
            # A pipe or a device does not tell its size.
            while max(size, len(raw)) <= MOST_BYTES and (chunk := file.read(1 << 22)):
                raw += chunk
    except OSError as error:
        hint = similar_file(path) if isinstance(error, FileNotFoundError) else ""
        raise InputError(f"{path}: cannot be read: {error.strerror}.{hint}") from None
    if max(size, len(raw)) > MOST_BYTES:
        raise InputError(f"{path}: holds more than the limit of {MOST_BYTES:,} bytes.")
    return bytes(raw)


def similar_file(path: Path) -> str:
    """A sentence to follow a message about a missing file, if its folder has one of nearly that name."""
    try:
        names = [file.name for file in islice(path.parent.iterdir(), 5000)]
    except OSError:
        return ""
    others = [name for name in names if name != path.name]
    near = nearest(path.name, others, 0.75) or next((n for n in others if Path(n).stem == path.name), None)
    return f' Did you mean "{path.parent / near}"?' if near else ""


def decode(raw: bytes, path: Path, *, any_code_page: bool = False) -> str:
    """Text with `\\n` line ends, from UTF-8, UTF-16 or, failing those, Windows-1252.

    Another code page would garble names, so it is refused unless `any_code_page` says that they do not matter.
    """
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    if encoding is None and b"\0" in raw[:4]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            name = encoding.upper().removesuffix("-SIG")
            raise InputError(f"{path}: byte {error.start}: not valid {name} text.") from None
        if not any_code_page and _NOT_WESTERN.search(raw):
            line = raw.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"{path}: line {line}: the file's encoding is neither UTF-8, UTF-16 nor Windows-1252."
                " Save it as UTF-8."
            ) from None
        text = raw.decode("cp1252", errors="replace")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def plain_text(text: str) -> str:
    """Names that look alike must be alike: accents are stored in one way, and no-break spaces are spaces."""
    return text if text.isascii() else unicodedata.normalize("NFC", text.replace("\u00a0", " "))


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path)


def check_writable(path: Path) -> None:
    """Fail now, and not after the solve, if `path` cannot be written."""
    if path.is_dir():
        raise InputError(f"{path}: cannot be written: it is a folder.")
    if not is_stream(path):
        with _write_errors(path), tempfile.TemporaryFile(dir=path.resolve().parent):
            pass


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path to write, with the same suffix. It takes the place of `path` once it is whole."""
    if is_stream(path):
        with _write_errors(path), suppress(BrokenPipeError):  # its reader has seen enough
            yield path
        return
    target = path.resolve()
    partial = target.with_name(f".{target.stem}.{os.getpid()}.partial{path.suffix}")
    try:
        with _write_errors(path):
            yield partial
            with partial.open("rb") as written:
                os.fsync(written.fileno())
            partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8")


def create_file(path: Path, content: bytes) -> None:
    """Write a new file, in new folders if need be. Whatever has that name already is left alone."""
    with _write_errors(path):
        if not path.parent.exists():
            path.parent.mkdir(parents=True)
        try:
            file = path.open("xb")
        except FileExistsError:
            raise InputError(
                f"{path}: exists already, and is left as it is. Name another with --out."
            ) from None
        try:
            with file:
                file.write(content)
        except OSError:
            path.unlink()
            raise


def is_stream(path: Path) -> bool:
    """A device or pipe, such as /dev/stdout, must be written in place."""
    return str(path) in ("/dev/stdout", "/dev/stderr") or (path.exists() and not path.is_file())


@contextmanager
def _write_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}.") from None

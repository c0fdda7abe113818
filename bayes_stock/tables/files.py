"""Finding a user's file and turning its bytes into text."""

import codecs
import re
import unicodedata
from pathlib import Path

from bayes_stock.errors import InputError
from bayes_stock.tables import limits
from bayes_stock.tables.wording import did_you_mean, quoted

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OTHER_SCRIPTS = ["cp1251", "cp932", "gb18030", "cp949", "big5", "cp1253", "cp1256", "cp1250"]


def resolve_path(base: Path, text: str | Path) -> tuple[Path, tuple[str, ...]]:
    """A path from a file in the folder `base`, and notices; as Windows would find it.

    Backslashes separate folders, and letter case may differ from the name on disk. A path that
    matches nothing is returned as written, for the reader to report.
    """
    written = str(text).strip()
    path = base / written.replace("\\", "/")
    try:
        if written.startswith(("~/", "~\\")):
            path = Path.home() / written[2:].replace("\\", "/")
        if path.exists():
            return path, ()
        found = Path(path.anchor)
        for part in path.parts[bool(path.anchor) :]:
            if (found / part).exists():
                found /= part
                continue
            alike = [item for item in found.iterdir() if _caseless(item.name) == _caseless(part)]
            if len(alike) != 1:
                return path, ()
            found = alike[0]
    except (OSError, ValueError):
        return path, ()
    on_disk = "/".join(found.parts[-len(Path(written.replace("\\", "/")).parts) :])
    return found, (f"'{written}' is read from '{on_disk}', which differs only in letter case.",)


def _caseless(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Give the path of a file.")
        if not path.exists():
            siblings = [item.name for item in path.parent.iterdir()] if path.parent.is_dir() else []
            advice = did_you_mean(path.name, siblings) or (
                " Check the path; in a TOML file it is relative to that file's folder."
            )
            raise InputError(f"{path}: file not found.{advice}")
        if not path.is_file():
            raise InputError(f"{path}: is not an ordinary file. Save the data as a file.")
        limits.require_at_most(path.stat().st_size, limit, "bytes", path.name)
        return path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). Check its permissions, and close it in "
            "other programs."
        ) from None


def read_text(
    path: Path, encoding: str | None = None, limit: int = limits.FILE_BYTES
) -> tuple[str, tuple[str, ...]]:
    """A text file with `\\n` for every line ending, and a notice if its encoding was guessed."""
    return decode(read_bytes(path, limit), path.name, encoding)


def decode(data: bytes, origin: str, encoding: str | None = None) -> tuple[str, tuple[str, ...]]:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known = marked or encoding or _unmarked_utf16(data)
    notices: tuple[str, ...] = ()
    try:
        text = data.decode(known or "utf-8")
    except UnicodeError:
        if known:
            raise InputError(
                f"{origin}: is not valid {known} text. Save it again with the encoding UTF-8."
            ) from None
        text, guess = _decode_legacy(data)
        first = re.search(r"[^\x00-\x7f]", text)
        start = max(first.start() - 20, 0) if first else 0
        word = re.search(r"\w*[^\x00-\x7f]\w*", text[start : start + 40])
        notices = (
            f"{origin} is not UTF-8 and is read as {guess}, which gives "
            f"{quoted(word[0] if word else '')}. If that is wrong, save it as UTF-8 or, for a "
            "table, set `encoding`.",
        )
    # Old DOS programs end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError(
            f"{origin}: is not a text file, or is damaged (it holds NUL bytes). Save it again as "
            "text with the encoding UTF-8."
        )
    return re.sub(r"\r\r?\n?", _line_end, text), notices


def _line_end(match: re.Match[str]) -> str:
    # CR CR LF is one line end that was converted twice; CR CR is two old Mac ones.
    return "\n\n" if match[0] == "\r\r" else "\n"


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode_legacy(data: bytes) -> tuple[str, str]:
    """The text of a file that is not valid UTF-8, and the name of what it was read as."""
    text = data.decode("utf-8", errors="surrogateescape")
    valid = text.encode(errors="ignore").decode()
    accents = len(valid) - len(valid.encode("ascii", errors="ignore"))
    if accents >= len(text) - len(valid):
        # A UTF-8 file that an older editor has added to.
        strays = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
        return text.translate(strays), "a mix of UTF-8 and Windows-1252"
    guess = _legacy_encoding(data)
    return data.decode(guess, errors="replace"), guess


def _legacy_encoding(data: bytes) -> str:
    """Windows-1252, unless runs of high bytes show another script.

    Statistical detection is unreliable on a few accented names, and digits are the same in all
    of these code pages, so a wrong guess can only garble a name.
    """
    lines = [line for line in data[:100_000].splitlines() if not line.isascii()]
    sample = b"\n".join(lines)
    if re.search(
        rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]|[\x82\x83\x88\x89][\x40-\xfc]{3}", sample
    ):
        from charset_normalizer import from_bytes

        best = from_bytes(sample, cp_isolation=_OTHER_SCRIPTS).best()
        if best is not None:
            return best.encoding
    return "Windows-1252"

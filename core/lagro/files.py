"""For plugins that read or write files: text however it was saved, and versioned documents."""

from lagro._io.documents import FORMAT_VERSION, check_version, parse_json, reading
from lagro._io.text import MAX_BYTES, read_text, write_bytes, write_text

__all__ = [
    "FORMAT_VERSION",
    "MAX_BYTES",
    "check_version",
    "parse_json",
    "read_text",
    "reading",
    "write_bytes",
    "write_text",
]

"""Reading and writing files; see `scenarios.files`."""

from scenarios.files import check_writable, decode, read_bytes, read_text, replacing, write_text

__all__ = ["check_writable", "decode", "read_bytes", "read_text", "replacing", "write_text"]

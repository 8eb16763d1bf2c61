"""Sizes far above real use, beyond which input is refused before it can exhaust the machine."""

FILE_BYTES = 200_000_000
UNPACKED_BYTES = 500_000_000
ARCHIVE_MEMBERS = 50_000
NESTING = 50
CELLS = 50_000_000  # periods × elements of a case, or rows × columns of one table

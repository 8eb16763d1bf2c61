"""The RAW files of PSS/E."""

"""The MATGAS files of GasModels."""

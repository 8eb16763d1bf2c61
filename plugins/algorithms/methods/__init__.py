"""Methods for one nonconvex program."""

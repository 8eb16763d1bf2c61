"""An interior-point method for large, sparse programs."""

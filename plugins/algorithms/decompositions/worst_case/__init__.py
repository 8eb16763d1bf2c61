"""Finding the realisation that costs a given plan most."""

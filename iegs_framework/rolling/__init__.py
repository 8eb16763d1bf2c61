"""A long horizon, solved window by window and joined into one schedule."""

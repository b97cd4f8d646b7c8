"""The Ensemble Square Root Filter."""

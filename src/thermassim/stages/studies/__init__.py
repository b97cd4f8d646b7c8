"""Checks on request: the calibration and the grid search."""

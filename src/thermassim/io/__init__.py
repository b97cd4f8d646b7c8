"""Readers of observations, and the result files."""

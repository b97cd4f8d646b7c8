"""Compiled inner loops. Only ``native`` and what it imports load without numba."""

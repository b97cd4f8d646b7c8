"""Compiled inner loops. Only ``native``, ``arguments`` and ``storage`` load without numba."""

"""numba sources. Imported only to compile them; see ``_native``."""

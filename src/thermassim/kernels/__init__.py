"""Compiled inner loops: the time steps of the thermal model, and a few sums that fits repeat often.

Other packages call a kernel through ``native.Kernel``, with the groups of arrays in ``arguments``.
Those two modules and ``machine_code`` load without numba. The rest are imported only to compile a
kernel that is not yet cached.

A "member" is one set of parameter values. Kernels process eight members at a time as one SIMD
vector (``lanes``). They work on raw pointers, and may neither allocate memory nor raise errors.
"""

"""The per-sample numerics, as Numba source. Input to the compiler; never imported on a device.

A kernel function allocates nothing, raises nothing, and has no loop without a bound that the
model fixes. Indices are not checked and never count from the end.
"""

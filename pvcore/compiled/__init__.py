"""numba's flags and cache, SIMD vectors and raw pointers."""

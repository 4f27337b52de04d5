"""What only numba needs: compiling, caching and vector lanes."""

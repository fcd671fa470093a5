"""The checks of the GPU path: `scripts/compile-kernels` and `scripts/check-card`."""

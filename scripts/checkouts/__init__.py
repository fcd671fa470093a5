"""The parts of `compare_checkouts.py`. They import `wast_gpu` late, from whichever checkout is to work."""

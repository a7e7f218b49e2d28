"""Accelerators that know the sweep: interface Newton and the coarse correction."""

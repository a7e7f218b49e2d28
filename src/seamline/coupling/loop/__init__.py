"""The iteration of x = T(x) for any map: the stepper, its stopping tests and its result."""

"""The secant history behind Anderson's method, and its least-squares fits."""

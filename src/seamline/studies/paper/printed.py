"""The numbers that the paper prints. They stand beside the measured ones and enter no run."""

from seamline.studies.paper.setting import STRETCH, adaptive, aitken, anderson, relaxation, strips

CAP, FAILS = "cap", "no convergence"

# By interface position, in the order of setting.LAPLACE_METHODS.
LAPLACE_ITERATIONS: dict[float, tuple[int | str, ...]] = {
    0.1: (2, CAP, CAP, CAP, CAP, CAP, 3, 3),
    0.2: (24, 2, 25, CAP, CAP, CAP, 3, 3),
    0.5: (50, 33, 2, 20, 35, CAP, 3, 3),
    0.7: (CAP, CAP, 15, 2, 11, 23, 3, 3),
    0.8: (CAP, CAP, 19, 10, 2, 14, 3, 3),
}
LAPLACE_ERRORS: dict[float, tuple[float, ...]] = {
    0.1: (5.6e-17, 4e-1, 1e29, 1e38, 1e41, 1e47, 2.22e-16, 3.5e-13),
    0.2: (6.0e-9, 2.8e-17, 8.9e-9, 1e19, 1e22, 1e29, 2.22e-16, 5.2e-12),
    0.5: (7.1e-7, 6.4e-9, 0.0, 7.7e-9, 9.2e-9, 4.0e-1, 0.0, 3.13e-11),
    0.7: (3.0e-5, 7.9e-9, 6.9e-9, 0.0, 1e-9, 4.6e-9, 0.0, 3.44e-11),
    0.8: (9.0e-5, 9.4e-8, 6.7e-9, 3.2e-9, 0.0, 9.3e-9, 0.0, 3.61e-11),
}
LAPLACE_LAST_WEIGHTS = (0.0, 1.0)

ITERATIONS: dict[str, dict[str, int | str]] = {
    STRETCH: {
        relaxation(0.1): 79,
        relaxation(0.2): 39,
        relaxation(0.3): 25,
        relaxation(0.4): 17,
        relaxation(0.5): 22,
        relaxation(0.6): FAILS,
        relaxation(1): FAILS,
        aitken(0.2): 15,
        aitken(0.5): 14,
        aitken(0.6): FAILS,
        aitken(1): FAILS,
        anderson(0.2, 1): 35,
        anderson(0.2, 2): 33,
        anderson(0.2, 3): 35,
        anderson(0.5, 1): 14,
        anderson(0.5, 2): 13,
        anderson(0.5, 3): 13,
    },
    strips(5): {
        aitken(0.2, 5): FAILS,
        aitken(0.7, 5): FAILS,
        adaptive(0.2, 20): 60,
        adaptive(0.5, 20): 26,
        adaptive(0.7, 20): 29,
        adaptive(0.5, 5): 54,
    },
}

E_MAX: dict[str, tuple[float, float]] = {
    relaxation(0.1): (1.23e-6, 6.27e-7),
    relaxation(0.2): (5.06e-7, 2.58e-7),
    relaxation(0.3): (2.25e-7, 1.15e-7),
    relaxation(0.4): (1.60e-7, 8.20e-8),
    relaxation(0.5): (5.78e-7, 1.14e-7),
    aitken(0.2): (1.23e-9, 1.94e-9),
    aitken(0.5): (1.21e-9, 1.14e-9),
    anderson(0.2, 1): (1.49e-7, 7.61e-8),
    anderson(0.2, 2): (2.24e-7, 1.15e-7),
    anderson(0.2, 3): (3.96e-7, 2.04e-7),
    anderson(0.5, 1): (1.38e-7, 2.12e-7),
    anderson(0.5, 2): (2.08e-7, 2.98e-7),
    anderson(0.5, 3): (2.34e-7, 1.83e-7),
}
UNPRINTED_E_MAX = E_MAX | {relaxation(0.5): (5.78e-8, 1.14e-7)}
"""As in a relaxation table that the paper's source holds in a comment."""

QUADRATIC_CONSTANTS = {"relaxation": (0.3, 1.0), "aitken": (0.5, 1.4), "anderson": (0.5, 1.4)}
GAIN_OVER_AITKEN, GAIN_OVER_OTHERS, ADAPTATION_GAIN, AITKEN_GAIN = 3, 4, 3, 2

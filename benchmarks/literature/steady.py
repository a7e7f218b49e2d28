"""Steady pairs of solvers."""

from functools import partial

import numpy as np

from literature.pieces import Problem, by_modes, laplacian, points, slab, with_noise


def h_equation(albedo, size=100):
    """Chandrasekhar's radiative transfer, as in Toth and Kelley (2015)."""
    angles = (np.arange(size) + 0.5) / size
    kernel = albedo / (2 * size) * angles[:, None] / np.add.outer(angles, angles)
    return Problem(lambda h: 1 / (1 - kernel @ h), np.ones(size))


def facing_plates(size=40):
    """Two conducting plates that radiate to each other across a gap (Modest, chapter 5)."""
    along, gap, emission = points(size), 0.1, 5.67e-8 * 0.8
    view = gap**2 / (2 * (np.subtract.outer(along, along) ** 2 + gap**2) ** 1.5) / (size + 1)
    conduction = 0.2 * laplacian(size)

    def plate(irradiation):
        heat = np.full(size, 1000.0)
        for _ in range(40):
            misfit = conduction @ (heat - 300) + emission * heat**4 - irradiation
            step = np.linalg.solve(conduction + np.diag(4 * emission * heat**3), misfit)
            heat = heat - step
            if np.abs(step).max() < 1e-9:
                return heat
        raise ArithmeticError("no temperature")

    def sweep(cold):
        hot = plate(5e4 * np.exp(-30 * (along - 0.4) ** 2) + view @ (emission * cold**4))
        return plate(view @ (emission * hot**4))

    return Problem(sweep, np.full(size, 300.0))


def conjugate_heat(size=60):
    """Dirichlet-Neumann, with a conductivity that grows with temperature (Giles, 1997)."""
    thin, thick = slab(size, 0.1), np.linalg.inv(slab(size, 1.0))
    source = 60 * np.exp(-20 * (points(size) - 0.3) ** 2)
    return Problem(lambda t: thick @ (source - 2 * thin @ (t + 0.3 * t**2)), np.zeros(size))


def contact(size=60):
    """A parabolic punch on a half-space, through a penalty layer (Johnson, chapter 5)."""
    compliance = by_modes(size, lambda waves: 1 / waves)
    overlap = 0.1 - 2 * (points(size) - 0.5) ** 2
    return Problem(lambda u: compliance @ (60 * np.maximum(overlap - u, 0)), np.zeros(size))


def plasticity(size=50):
    """A tapered, bedded bar by the initial-stress method (Zienkiewicz, Valliappan, King, 1969)."""
    strain = (np.eye(size) - np.eye(size, k=-1)) * size
    area = 1 - 0.5 * np.sin(np.pi * points(size))
    flexibility = np.linalg.inv(strain.T * area @ strain + 2 * np.eye(size))
    load = 2.5 * size * np.eye(size)[-1]

    def sweep(u):
        plastic = 0.9 * (strain @ u - np.clip(strain @ u, -1, 1))
        return flexibility @ (load + strain.T @ (area * plastic))

    return Problem(sweep, np.zeros(size))


def helmholtz(wave_number, size=40):
    """Two halves of a damped wave guide, with Després' (1991) impedance conditions."""

    def reflection(waves, length):
        decay = np.sqrt(waves**2 - wave_number**2 * (1 + 0.05j))
        stiffness = decay / np.tanh(decay * length)
        return (-1j * wave_number - stiffness) / (-1j * wave_number + stiffness)

    left, right = (by_modes(size, partial(reflection, length=length)) for length in (0.4, 0.6))
    source = np.exp(-100 * (points(size) - 0.35) ** 2)

    def sweep(x):
        wave = right @ (left @ (x[:size] + 1j * x[size:]) + source)
        return np.concatenate([wave.real, wave.imag])

    return Problem(sweep, np.zeros(2 * size))


def bratu(size=15):
    """Picard's iteration near the turning point, at 6.7 of 6.81 (Fang and Saad, 2009)."""
    line, identity = laplacian(size), np.eye(size)
    green = np.linalg.inv(np.kron(line, identity) + np.kron(identity, line))
    return Problem(lambda u: green @ (6.7 * np.exp(u)), np.zeros(size**2))


def wing(size=40):
    """Lift against torsion, near divergence and with stall (Bisplinghoff, chapter 8)."""
    span = points(size)
    lift = np.linalg.inv(np.eye(size) + by_modes(size, lambda waves: 0.08 * waves))
    flexibility = np.minimum.outer(span, span) / size

    def sweep(twist):
        return 3.2 * flexibility @ lift @ (0.3 * np.tanh((0.03 + twist) / 0.3))

    return Problem(sweep, np.zeros(size))


def sellar():
    """The two disciplines of Sellar, Batill and Renaud (1996), side by side."""
    return Problem(lambda y: np.array([28 - 0.2 * y[1], np.sqrt(abs(y[0])) + 7]), np.ones(2))


def reactor(size=50):
    """Neutron diffusion with Doppler and coolant feedback (Hamilton et al., 2016)."""
    leakage = 2e-4 * laplacian(size)

    def sweep(temperature):
        absorption = np.diag(1e-3 * np.sqrt(np.abs(temperature)))
        flux = np.abs(np.linalg.eigh(leakage + absorption)[1][:, 0])
        power = flux / flux.mean()
        return 560 + 40 * np.cumsum(power) / size + 400 * power

    return Problem(sweep, np.full(size, 600.0))


def thermistor(size=50):
    """Joule heating at a given voltage, with a falling conductivity (Fowler et al., 1992)."""
    green = np.linalg.inv(laplacian(size))

    def sweep(heat):
        resistivity = 1 + 20 / (1 + np.exp(np.clip(4 * (1.5 - heat), -50, 50)))
        return green @ (80 * resistivity / resistivity.mean() ** 2)

    return Problem(sweep, np.zeros(size))


STEADY = {
    "H-equation, 0.99": partial(h_equation, 0.99),
    "H-equation, 0.9999": partial(h_equation, 0.9999),
    "radiating plates": facing_plates,
    "conjugate heat": conjugate_heat,
    "conjugate heat, noisy": lambda: with_noise(conjugate_heat(), 1e-7, 1e-5),
    "contact": contact,
    "plasticity": plasticity,
    "Helmholtz, k = 10": partial(helmholtz, 10),
    "Helmholtz, k = 30": partial(helmholtz, 30),
    "Bratu": bratu,
    "wing": wing,
    "Sellar": sellar,
    "reactor": reactor,
    "reactor, noisy": lambda: with_noise(reactor(), 1e-5, 1e-4),
    "thermistor": thermistor,
}

"""Variants of the benchmark problems for the surrogates: rotated copies, and generated traps."""

from __future__ import annotations

import math
import random
import tomllib
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

NORMAL = NormalDist()
EULER = 0.5772156649015329
# A formula of standard normal variables, and its exact probability of failure.
Trap = tuple[str, float]


def random_axes(dimension: int, rng: random.Random) -> list[list[float]]:
    axes: list[list[float]] = []
    for _ in range(dimension):
        vector = [rng.gauss(0, 1) for _ in range(dimension)]
        for axis in axes:
            along = sum(a * b for a, b in zip(axis, vector))
            vector = [b - along * a for a, b in zip(axis, vector)]
        length = math.hypot(*vector)
        axes.append([value / length for value in vector])
    return axes


def projections(dimension: int, rng: random.Random) -> list[str]:
    """Independent standard normal variables, each a random mix of u1, u2, ..."""
    axes = random_axes(dimension, rng)
    return [
        " + ".join(f"({a!r})*u{i + 1}" for i, a in enumerate(axis)) for axis in axes
    ]


def study(dimension: int, definitions: dict[str, str], limit_state: str) -> str:
    lines = ["[variables]"]
    lines += [
        f'u{i + 1} = {{ dist = "normal", mean = 0.0, std = 1.0 }}'
        for i in range(dimension)
    ]
    lines += ["[define]", *(f'{name} = "{text}"' for name, text in definitions.items())]
    return "\n".join([*lines, "[limit_states]", f'g = "{limit_state}"', ""])


def physical(variable: dict[str, Any], z: str) -> str:
    """The variable as a formula of the standard normal `z`."""
    below = f"min(max(0.5 + 0.5*erf({z}/sqrt(2)), 1e-16), 1 - 1e-16)"
    match variable:
        case {"dist": "normal", "mean": mean, "std": std}:
            return f"{mean} + {std}*{z}"
        case {"dist": "lognormal", "mean": mean, "std": std}:
            variance = math.log1p((std / mean) ** 2)
            return f"{mean}*exp({math.sqrt(variance)}*{z} - {variance / 2})"
        case {"dist": "uniform", "lower": lower, "upper": upper}:
            return f"{lower} + {upper - lower}*{below}"
        case {"dist": "gumbel", "mean": mean, "std": std}:
            return (
                f"{mean} - {std * math.sqrt(6) / math.pi}*({EULER} + ln(-ln({below})))"
            )
        case {"dist": "exponential", "rate": rate}:
            return f"-ln(1 - {below})/{rate}"
        case {"dist": "weibull", "shape": shape, "scale": scale}:
            return f"{scale}*(-ln(1 - {below}))^(1/{shape})"
    raise ValueError(f"no formula for {variable}")


def rotated(text: str, seed: int) -> str | None:
    """The same problem turned at random in standard normal space; None if it has dependence."""
    problem = tomllib.loads(text)
    variables = problem["variables"]
    if "dependence" in problem or any(
        v["dist"] == "custom" for v in variables.values()
    ):
        return None
    definitions = {}
    for (name, variable), mix in zip(
        variables.items(), projections(len(variables), random.Random(seed))
    ):
        definitions[f"z_{name}"] = mix
        definitions[name] = physical(variable, f"z_{name}")
    (limit_state,) = problem["limit_states"].values()
    return study(len(variables), definitions | problem.get("define", {}), limit_state)


def either(*probabilities: float) -> float:
    return 1 - math.prod(1 - probability for probability in probabilities)


def expectation(function: Callable[[float], float]) -> float:
    """Of a smooth function of a standard normal variable."""
    return sum(
        function(step / 50) * NORMAL.pdf(step / 50) / 50 for step in range(-400, 401)
    )


def steepness(rng: random.Random) -> float:
    return 10 ** rng.uniform(1, 3.5)


def hidden_branch(near: float, far: float, rng: random.Random) -> Trap:
    formula = f"min({near} - z1, {steepness(rng)}*({far} - z2))"
    return formula, either(NORMAL.cdf(-near), NORMAL.cdf(-far))


def opposite_branch(near: float, far: float, rng: random.Random) -> Trap:
    formula = f"min({near} - z1 + 0.08*z2^2, {steepness(rng)}*({far} + z1))"
    return formula, expectation(
        lambda z: NORMAL.cdf(-near - 0.08 * z * z)
    ) + NORMAL.cdf(-far)


def curved_branch(near: float, far: float, rng: random.Random) -> Trap:
    bend = rng.uniform(-0.08, 0.15)
    formula = f"min({near} - z1, {steepness(rng)}*({far} - z2 + ({bend})*z1^2))"
    inside = (near - (step + 0.5) / 500 for step in range(6000))
    hidden = sum(NORMAL.pdf(z) * NORMAL.cdf(-far - bend * z * z) / 500 for z in inside)
    return formula, NORMAL.cdf(-near) + hidden


def two_hidden_branches(near: float, far: float, rng: random.Random) -> Trap:
    formula = f"min({near} - z1, {steepness(rng)}*({far} - z2), {steepness(rng)}*({far} + z2))"
    return formula, either(NORMAL.cdf(-near), 2 * NORMAL.cdf(-far))


def cliff(near: float, far: float, rng: random.Random) -> Trap:
    return f"if(z1 > {near}, {-rng.uniform(0.5, 3)}, 4 + {far} - 0.3*z2)", NORMAL.cdf(
        -near
    )


def cliff_beside_a_slope(near: float, far: float, rng: random.Random) -> Trap:
    formula = f"if(z2 > {far}, {-rng.uniform(0.5, 3)}, {near} - z1)"
    return formula, either(NORMAL.cdf(-near), NORMAL.cdf(-far))


def drop(near: float, far: float, rng: random.Random) -> Trap:
    """The margin loses a fixed amount beyond a plane, as when a member buckles."""
    loss, edge = rng.uniform(2, 3.5), far - 1
    beyond = NORMAL.cdf(-edge)
    pf = (1 - beyond) * NORMAL.cdf(-near) + beyond * NORMAL.cdf(loss - near)
    return f"{near} - z1 - if(z2 > {edge}, {loss}, 0)", pf


def pocket(near: float, far: float, rng: random.Random) -> Trap:
    """Failure within a circle of two of the variables, as at a resonance."""
    radius = rng.uniform(0.9, 1.4)
    centre = far + radius - 0.4
    formula = (
        f"min({near} - z1, {steepness(rng)}*(z1^2 + (z2 - {centre})^2 - {radius**2}))"
    )
    angles = [math.pi * (step + 0.5) / 400 for step in range(400)]
    chords = ((radius * math.cos(angle), radius * math.sin(angle)) for angle in angles)
    inside = sum(
        NORMAL.pdf(centre + z) * (2 * NORMAL.cdf(half) - 1) * half for z, half in chords
    )
    return formula, NORMAL.cdf(-near) + inside * math.pi / 400


KINDS = [
    hidden_branch,
    opposite_branch,
    curved_branch,
    two_hidden_branches,
    cliff,
    cliff_beside_a_slope,
    drop,
    pocket,
]


def traps(
    seed: int, dimensions: tuple[int, ...] = (2, 4, 7)
) -> dict[str, tuple[str, float]]:
    """A study and its probability for each kind of trap and dimension, turned at random."""
    rng = random.Random(seed)
    made = {}
    for kind in KINDS:
        for dimension in dimensions:
            near = rng.uniform(2.6, 3.6)
            formula, pf = kind(near, near + rng.uniform(-0.2, 0.2), rng)
            definitions = dict(zip(["z1", "z2"], projections(dimension, rng)))
            name = f"{kind.__name__.replace('_', '-')}-{dimension}d"
            made[name] = study(dimension, definitions, formula), pf
    return made


def overload(strength: float, spread: float, scale: float) -> float:
    """The probability that a Gumbel load with the mean 1 exceeds `strength` exp(`spread` z)."""

    def exceeded(z: float) -> float:
        reduced = (strength * math.exp(spread * z) - 1) / scale + EULER
        return -math.expm1(-math.exp(-reduced))

    return expectation(exceeded)


def mechanisms(seed: int) -> tuple[str, float]:
    """The least of two to four safety factors, as a limit analysis prints it, and its probability.

    Each is a lognormal resistance over a Gumbel load, and they are about equally likely to fail.
    """
    rng = random.Random(seed)
    definitions, factors, probabilities = {}, [], []
    count = rng.randint(2, 4)
    for index in range(count):
        spread, cov = rng.uniform(0.06, 0.15), rng.uniform(0.15, 0.35)
        load = {"dist": "gumbel", "mean": 1, "std": cov}
        scale = cov * math.sqrt(6) / math.pi
        strength = (1 + scale * (rng.uniform(7, 8) - EULER)) * math.exp(spread)
        definitions[f"r{index}"] = f"{strength}*exp({spread}*u{2 * index + 1})"
        definitions[f"q{index}"] = physical(load, f"u{2 * index + 2}")
        factors.append(f"r{index}/max(q{index}, 0.1)")
        probabilities.append(overload(strength, spread, scale))
    formula = f"min({', '.join(factors)}) - 1"
    return study(2 * count, definitions, formula), either(*probabilities)

"""The steady-state base shear of a shear building with a damper, by modal analysis."""

import numpy as np
from pfail_worker import serve

GROUND_ACCELERATION = 0.4  # m/s²
LEVELS = [*range(1, 11), 0]  # From the ground up; the damper is number 0.


def building(x: dict[str, float]) -> dict[str, float]:
    mass = np.array([x[f"m{level}"] for level in LEVELS])
    spring = np.array([x[f"k{level}"] for level in LEVELS])
    damping = np.array([x[f"xi{mode}"] for mode in range(len(LEVELS))])
    omega = x["omega"]

    above = spring[1:]
    stiffness = np.diag(spring + np.append(above, 0.0))
    stiffness -= np.diag(above, 1) + np.diag(above, -1)
    root = np.sqrt(mass)
    squares, vectors = np.linalg.eigh(stiffness / np.outer(root, root))
    participation = root @ vectors
    receptance = 1 / (squares - omega**2 + 2j * damping * np.sqrt(squares) * omega)
    first_floor = vectors[0] / root[0] @ (participation * receptance)
    return {"base_shear": spring[0] * abs(first_floor) * GROUND_ACCELERATION / 1000}


if __name__ == "__main__":
    serve(building)

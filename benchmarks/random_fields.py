"""Random fields: the cost and accuracy of their set-up, and the runs of a structure on one."""

import itertools
import json
import math
import shutil
import statistics
import subprocess
import tempfile
from pathlib import Path

from harness import ROOT, analyse, cost, error, in_parallel, runs, table

SEEDS = range(1, 6)
# By crude Monte Carlo with 5,000 failures, on the field without truncation.
FOOTING_PF = 8.023e-4

# The points along each axis of a unit line, square or cube; the kernel; the length.
GRIDS = [
    ((100_000,), "exponential", 0.01),
    ((400, 250), "squared-exponential", 0.2),
    ((50, 50, 40), "exponential", 0.2),
    ((100, 100), "exponential", 0.2),
    ((25, 20, 20), "exponential", 0.2),
]


def centres(counts: tuple[int, ...]) -> list[tuple[float, ...]]:
    axes = ([(cell + 0.5) / count for cell in range(count)] for count in counts)
    return list(itertools.product(*axes))


def best_share(
    counts: tuple[int, ...], kernel: str, length: float, terms: int
) -> float:
    """What the exact modes keep, by subspace iteration with the correlation as a convolution."""
    import numpy as np

    steps = [np.fft.fftfreq(2 * count, 0.5) / length for count in counts]
    d = np.sqrt(sum(part**2 for part in np.meshgrid(*steps, indexing="ij")))
    correlation = {
        "exponential": np.exp(-d),
        "squared-exponential": np.exp(-(d**2)),
        "matern": (1 + 5**0.5 * d + 5 * d**2 / 3) * np.exp(-(5**0.5) * d),
    }[kernel]
    axes = list(range(len(counts)))
    spectrum = np.fft.rfftn(correlation)
    inside = tuple(slice(count) for count in counts)

    def times(vector: np.ndarray) -> np.ndarray:
        padded = np.fft.rfftn(vector.reshape(counts), d.shape, axes)
        return np.fft.irfftn(padded * spectrum, d.shape, axes)[inside].ravel()

    size = int(np.prod(counts))
    images = np.random.default_rng(1).normal(size=(terms * 3 // 2 + 10, size))
    for _ in range(3):
        basis = np.linalg.solve(np.linalg.cholesky(images @ images.T), images)
        images = np.array([times(vector) for vector in basis])
    return float(np.linalg.eigvalsh(images @ basis.T)[-terms:].sum() / size)


def set_up(
    pfail: Path, folder: Path, counts: tuple[int, ...], kernel: str, length: float
) -> list[object]:
    points = centres(counts)
    lines = [",".join("xyz"[: len(counts)])]
    lines += [",".join(map(str, point)) for point in points]
    (folder / "cells.csv").write_text("\n".join(lines))
    field = f'{{ at = "cells.csv", length = {length}, kernel = "{kernel}" }}'
    (folder / "study.toml").write_text(f"""
        variables.k = {{ dist = "lognormal", mean = 1, cov = 0.3, field = {field} }}
        limit_states.g = "mean(k) - 1"
        analysis = {{ method = "monte-carlo", samples = 20 }}
    """)
    spent = cost([str(pfail), "run", "study.toml", "--quiet", "-j1"], folder)
    found = json.loads((folder / "study.pfail/result.json").read_text())["fields"]["k"]
    return [
        " × ".join(f"{count:,}" for count in counts),
        f"`{kernel}`, {length}",
        f"{spent.cpu:.1f} s",
        f"{spent.megabytes:.0f} MB",
        found["terms"],
        f"{found['variance_kept']:.1%}",
    ]


def footing(pfail: Path, folder: Path) -> str:
    shutil.copytree(ROOT / "benchmarks" / "fields", folder, dirs_exist_ok=True)
    subprocess.run(["cc", "-O2", "-o", "footing", "footing.c"], cwd=folder, check=True)
    study = folder / "beam-on-soil.toml"
    results = in_parallel(
        lambda seed: analyse(pfail, study, "active", seed=seed), SEEDS
    )
    worst = max((it["pf"] for it in results), key=lambda pf: abs(pf / FOOTING_PF - 1))
    return (
        "### A footing on a random soil\n\n"
        "`active` on `benchmarks/fields/beam-on-soil.toml`, whose solver gets the soil's 40"
        f" values, takes a median of {statistics.median(map(runs, results)):.0f} runs over"
        f" {len(SEEDS)} seeds, of which {sum(it['converged'] for it in results)} converge. The worst"
        f" error is {error(worst, FOOTING_PF)}, against crude Monte Carlo with 5,000 failures."
    )


def measure(pfail: Path) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        rows = [set_up(pfail, Path(scratch), *grid) for grid in GRIDS]
        structure = footing(pfail, Path(scratch))
    # Afterwards, since a child's peak memory would start at this process's.
    for row, grid in zip(rows, GRIDS):
        is_small = math.prod(grid[0]) <= 10_000
        row.append(f"{best_share(*grid, int(str(row[4]))):.1%}" if is_small else None)
    header = ["Points", "Kernel, length", "CPU", "Memory", "Terms", "Variance kept"]
    return (
        "### Set-up\n\n"
        "A whole `pfail run` of 20 samples on one core, with an even grid on a unit line, square"
        " or cube. The last column is what as many exact modes would keep, found with NumPy.\n\n"
        + table([*header, "At best"], rows)
        + f"\n\n{structure}"
    )

"""How often the samplers' intervals hold the answer, and `subset` against OpenTURNS."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean, geometric_mean, median

from harness import Json, Problem, analyse, in_parallel, problems, runs, table

SEEDS = range(1, 21)
TARGET_COV = 0.1


@dataclass(frozen=True)
class Scope:
    """The problems that suit a sampler, as docs/methods/sampling.md describes them."""

    words: str
    suits: Callable[[Json], bool]
    options: dict[str, object] = field(default_factory=dict)


def has_design_points(reference: Json) -> bool:
    return bool(reference["smooth"] and reference["design_points"][0]["beta"] > 0)


COMMON = Scope("Pf ≥ 1e-3", lambda reference: reference["pf"] >= 1e-3)
SMOOTH = Scope("smooth, origin safe", has_design_points, {"design_points": "all"})
EVERY = Scope("all", lambda _: True)
SCOPES = {
    "monte-carlo": COMMON,
    "latin-hypercube": COMMON,
    "importance": SMOOTH,
    "radius": Scope(
        "as above, up to 6 variables",
        lambda reference: has_design_points(reference) and reference["dimension"] <= 6,
        SMOOTH.options,
    ),
    "ais1": SMOOTH,
    "ais2": SMOOTH,
    "line": SMOOTH,
    "directional": Scope(
        "up to 4 variables, Pf ≥ 1e-5",
        lambda reference: reference["dimension"] <= 4 and reference["pf"] >= 1e-5,
    ),
    "subset": EVERY,
    "cross-entropy": EVERY,
}


def over_seeds(
    pfail: Path, problem: Problem, method: str, **options: object
) -> list[Json]:
    return in_parallel(
        lambda seed: analyse(pfail, problem.study, method, seed=seed, **options), SEEDS
    )


def covers(result: Json, exact: float) -> bool:
    lower, upper = result["interval"] or (math.inf, 0)
    return bool(lower <= exact <= upper)


def width(result: Json) -> float:
    """That of the interval, over what the coefficient of variation implies."""
    lower, upper = result["interval"]
    return float((upper - lower) / (2 * 1.96 * result["cov"] * result["pf"]))


def coverage(pfail: Path, method: str, scope: Scope) -> list[object]:
    results: list[Json] = []
    covered: dict[str, int] = {}
    silent = 0
    for problem in problems().values():
        if not scope.suits(problem.reference):
            continue
        own = over_seeds(pfail, problem, method, target_cov=TARGET_COV, **scope.options)
        hits = [covers(result, problem.reference["pf"]) for result in own]
        covered[problem.name] = sum(hits)
        silent += sum(not (hit or r["warnings"]) for hit, r in zip(hits, own))
        results += own
    worst = min(covered, key=covered.__getitem__)
    return [
        f"`{method}`",
        f"{scope.words} ({len(covered)})",
        f"{sum(covered.values()) / len(results):.1%}",
        f"{silent / len(results):.1%}",
        f"{covered[worst]} ({worst})",
        f"{median(width(result) for result in results if result['pf']):.2f}",
        f"{median(map(runs, results)):,.0f}",
    ]


def against_openturns(pfail: Path, problem: Problem) -> float:
    """The ratio of the errors, scaled to equal runs."""
    peer, exact = problem.peer("openturns_subset"), problem.reference["pf"]
    trial = analyse(pfail, problem.study, "subset", samples=1000, seed=0)
    samples = round(1000 * peer["runs"] / runs(trial))
    results = over_seeds(pfail, problem, "subset", samples=samples)
    error = math.sqrt(fmean(((r["pf"] or 0) / exact - 1) ** 2 for r in results))
    cost = fmean(map(runs, results))
    return float(error * math.sqrt(cost / peer["runs"]) / peer["rms_error"])


def measure(pfail: Path) -> str:
    rows = [coverage(pfail, method, scope) for method, scope in SCOPES.items()]
    header = ["Method", "Problems", "Covered", "Missed without a warning"]
    header += [f"Fewest covered of {len(SEEDS)}", "Width", "Median runs"]

    known = [p for p in problems().values() if p.peer("openturns_subset")]
    ratios = [against_openturns(pfail, problem) for problem in known]
    return f"""
Each sampler runs with {len(SEEDS)} seeds and `target_cov = {TARGET_COV}` on the problems that suit it; those that
search use `design_points = "all"`. A result without an interval counts as a miss. The width is the median of
the interval's over 2 × 1.96 × `cov` × `pf`.

{table(header, rows)}

At equal runs, the root-mean-square error of `subset` over {len(SEEDS)} seeds is {geometric_mean(ratios):.2f} times that of OpenTURNS's
subset simulation, as a geometric mean over {len(ratios)} problems. It is the larger one on {sum(ratio > 1 for ratio in ratios)} of them, by up to {max(ratios):.1f} times.
"""

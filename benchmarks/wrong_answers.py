"""How often the methods without an interval warn when they are wrong, and when not."""

import statistics
import tempfile
from pathlib import Path

from harness import PROBLEMS, Json, Problem, analyse, in_parallel, problems, runs, table
from structures import prepare

METHODS = ["form", "sorm", "univariate", "hdmr"]
FOLDERS = [PROBLEMS, PROBLEMS / "traps", PROBLEMS / "further"]


def warned(results: list[Json]) -> str:
    return f"{sum(bool(result['warnings']) for result in results)} of {len(results)}"


def row(name: str, results: list[Json]) -> list[object]:
    answered = [result for result in results if result["pf"] is not None]
    wrong = [result for result in answered if not 0.5 <= result["ratio"] <= 2]
    right = [result for result in answered if 0.75 <= result["ratio"] <= 1.25]
    cost = statistics.geometric_mean(result["cost"] for result in results)
    typical = f"{statistics.median(map(runs, results)):.0f}"
    return [
        name,
        len(answered),
        warned(wrong),
        warned(right),
        typical,
        f"{cost - 1:+.0%}",
    ]


def one(pfail: Path, method: str, case: Problem) -> Json:
    result = analyse(pfail, case.study, method)
    result["ratio"] = (result["pf"] or 0) / case.reference["pf"]
    result["cost"] = runs(result) / (runs(result) - result.get("checking_runs", 0))
    return result


def measure(pfail: Path) -> str:
    cases = [case for folder in FOLDERS for case in problems(folder).values()]
    formulas = len(cases)
    with tempfile.TemporaryDirectory() as scratch:
        cases += [p for p in prepare(Path(scratch)).values() if p.name != "bracket"]
        jobs = [(method, case) for method in METHODS for case in cases]
        results = in_parallel(lambda job: one(pfail, *job), jobs)
    rows = [
        row(f"`{method}`", [result for result in results if result["method"] == method])
        for method in METHODS
    ]
    header = [
        "Method",
        "Gave a number",
        "Warned, of those off by over 2×",
        "Warned, of those within 25%",
    ]
    return f"""The methods without an interval, with their defaults, on the {formulas} formulas of
`benchmarks/problems` and the {len(cases) - formulas} structures that need no CalculiX.
The last column is the cost of the
[checking runs](methods/design-points.md#tests-of-the-approximation), as a geometric mean.

{table([*header, "Median runs", "Checks"], [*rows, row("All", results)])}"""

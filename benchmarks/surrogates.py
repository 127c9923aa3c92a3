"""`active` and `egra`: accuracy and solver runs, beside the peers."""

import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from statistics import geometric_mean, median

from harness import (
    PROBLEMS,
    ROOT,
    Json,
    Problem,
    analyse,
    error,
    in_parallel,
    problems,
    runs,
    table,
)
from surrogate_problems import mechanisms, rotated, traps

SEEDS = (1, 2, 3)
# Other traps were used while the method was developed.
UNSEEN_TRAPS = 2, (3, 5, 8)
MECHANISMS = 60


@dataclass(frozen=True)
class Trial:
    problem: Problem
    result: Json

    @property
    def exact(self) -> float:
        return float(self.problem.reference["pf"])

    @property
    def runs(self) -> int:
        return runs(self.result)

    def within(self, share: float) -> bool:
        return is_within(self.result["pf"], self.exact, share)

    def covers(self) -> bool:
        low, high = self.result["interval"] or (0, 0)
        return bool(low <= self.exact <= high)

    def honest(self) -> bool:
        return self.within(0.1) or self.covers() or not self.result["converged"]


def is_within(pf: float | None, exact: float, share: float) -> bool:
    return pf is not None and abs(pf / exact - 1) <= share


def egra_is_right(problem: Problem) -> bool:
    return is_within(
        problem.peer("dakota_egra").get("pf"), problem.reference["pf"], 0.1
    )


def attempt(
    pfail: Path, jobs: Iterable[tuple[Problem, int]], method: str, **options: object
) -> list[Trial]:
    """Each job is a problem and a seed."""

    def one(job: tuple[Problem, int]) -> Trial:
        problem, seed = job
        return Trial(
            problem, analyse(pfail, problem.study, method, seed=seed, **options)
        )

    return in_parallel(one, jobs)


def written(folder: Path, name: str, text: str, reference: Json) -> Problem:
    (folder / f"{name}.toml").write_text(text)
    return Problem(name, folder / f"{name}.toml", reference)


def share(passed: Iterable[bool]) -> str:
    outcomes = list(passed)
    return f"{sum(outcomes)} of {len(outcomes)} ({sum(outcomes) / len(outcomes):.0%})"


def summary(label: str, trials: Sequence[Trial]) -> list[object]:
    both = [t for t in trials if t.within(0.1) and egra_is_right(t.problem)]
    ratios = [t.runs / t.problem.peer("dakota_egra")["runs"] for t in both]
    return [
        label,
        share(t.within(0.1) for t in trials),
        share(t.covers() for t in trials),
        f"{median(t.runs for t in trials):g}",
        f"{geometric_mean(ratios):.2f}" if ratios else None,
    ]


def peer_summary(label: str, chosen: Sequence[Problem]) -> list[object]:
    counts = [problem.peer("dakota_egra")["runs"] for problem in chosen]
    return [
        label,
        share(map(egra_is_right, chosen)),
        None,
        f"{median(counts):g}",
        1,
    ]


def accuracy(pfail: Path, folder: Path) -> str:
    standard = list(problems().values())
    turned = [
        (written(folder, f"{p.name}-{seed}", text, p.reference), seed)
        for p, seed in product(standard, SEEDS)
        if (text := rotated(p.study.read_text(), seed))
    ]
    further = product(problems(PROBLEMS / "further").values(), [1])
    compared = [p for p in standard if p.peer("dakota_egra")]
    smooth = [p for p in compared if p.reference["smooth"]]
    rows = [
        summary("`active`", attempt(pfail, product(standard, SEEDS), "active")),
        summary("`active`, rotated", attempt(pfail, turned, "active")),
        summary("`active`, further problems", attempt(pfail, further, "active")),
        peer_summary("Dakota EGRA", compared),
        summary(
            "`egra`, smooth problems", attempt(pfail, product(smooth, SEEDS), "egra")
        ),
        peer_summary("Dakota EGRA, smooth problems", smooth),
    ]
    header = ["", "Within 10%", "Interval holds", "Median runs", "Runs / Dakota's"]
    return f"""The {len(standard)} formulas with three seeds and an empty cache, and those of `benchmarks/problems/further` with one.
"Rotated" turns each problem of independent variables at random in standard normal space. "Runs / Dakota's" is the
geometric mean where both are within 10%. Dakota's figures are those of version 6.24.

{table(header, rows)}"""


def hidden_modes(pfail: Path, folder: Path) -> str:
    made = [
        written(folder, name, text, {"pf": pf})
        for name, (text, pf) in traps(*UNSEEN_TRAPS).items()
    ]
    given = problems(PROBLEMS / "traps").values()
    rows = []
    for effort in ("normal", "thorough"):
        jobs = [*product(given, SEEDS), *product(made, [1])]
        trials = attempt(pfail, jobs, "active", effort=effort)
        rows.append(
            [
                f"`{effort}`",
                share(t.honest() for t in trials),
                share(t.within(0.2) for t in trials),
                f"{median(t.runs for t in trials):g}",
                ", ".join(t.problem.name for t in trials if not t.honest()) or None,
            ]
        )
    header = [
        "`effort`",
        "Right or in doubt",
        "Within 20%",
        "Median runs",
        "Wrong and sure",
    ]
    return f"""### Hidden modes and jumps

Three seeds of `benchmarks/problems/traps`, and {len(made)} traps from `surrogate_problems.py`: steep
branches, jumps and closed pockets among 3, 5 and 8 variables, turned at random. A result is right or
in doubt if it is within 10%, its interval holds the reference, or it did not converge.

{table(header, rows)}"""


def several_mechanisms(pfail: Path, folder: Path) -> str:
    made = [
        written(folder, f"mechanisms-{seed}", text, {"pf": pf})
        for seed, (text, pf) in enumerate(map(mechanisms, range(MECHANISMS)))
    ]
    trials = attempt(pfail, product(made, [1]), "active")
    return f"""Generated limit analyses give only the least of two to four safety factors. In a median of {median(t.runs for t in trials):g} runs,
{share(t.honest() for t in trials)} are right or in doubt."""


def structures(pfail: Path) -> str:
    rows = []
    for name, exact, published in [
        ("calculix-truss", 0.139, "187 (Wei and Rahman 2007)"),
        ("ten-storey-building", 0.125, "615 (Chowdhury and Rao 2011, on their model)"),
    ]:
        example = Problem(name, ROOT / "examples" / name / "study.toml", {})
        results = [
            t.result for t in attempt(pfail, product([example], SEEDS), "active")
        ]
        errors = ", ".join(str(error(result["pf"], exact)) for result in results)
        rows.append(
            [
                f"`{name}`",
                exact,
                errors,
                ", ".join(
                    f"{runs(r)}{'' if r['converged'] else ' (not converged)'}"
                    for r in results
                ),
                published,
            ]
        )
    return f"""### Published examples

`active` with three seeds. The truss needs `ccx`, and the building the Python worker and numpy.

{table(["Example", "Reference", "Errors", "Runs", "Published runs"], rows)}"""


def measure(pfail: Path) -> str:
    with tempfile.TemporaryDirectory() as folder:
        return "\n\n".join(
            [
                accuracy(pfail, Path(folder)),
                hidden_modes(pfail, Path(folder)),
                several_mechanisms(pfail, Path(folder)),
                structures(pfail),
            ]
        )

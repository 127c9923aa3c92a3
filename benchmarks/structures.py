"""`active` on structural solvers: its runs, what a changed study costs, and its own work."""

import json
import math
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean, mean, median, stdev

from harness import ROOT, Json, Problem, cost, error, in_parallel, problems, run, table
from surrogates import Trial, share

SEEDS = range(1, 6)
# These were written after the method had been tuned on the others.
LATER = ("bracket", "continuous-girder", "pile-group", "slender-column")
# For some structures: a new threshold, and a new distribution of a variable that only formulas use.
CHANGES = {
    "warren-truss": (
        "limit_states.g=theta_R*fy - 1.1*theta_E*stress",
        "variables.fy.std=35",
    ),
    "embankment": ("limit_states.g=theta*factor - 1.05", "variables.theta.std=0.08"),
    "remeshed-plate": ("limit_states.g=theta*fy - 1.1*stress", "variables.fy.std=35"),
    "plastic-frame": ("limit_states.g=theta*factor - 1.05", "variables.theta.std=0.1"),
    "yielding-building": (
        "limit_states.g=capacity - 1.1*drift",
        "variables.capacity.std=0.6",
    ),
    "continuous-girder": (
        "limit_states.g=resistance - 1.1*theta*moment",
        "variables.theta.std=0.1",
    ),
}
# With noise or kinks, the cost of a change scatters too much for five seeds to show.
ERRATIC = ("remeshed-plate", "plastic-frame")
MORE_SEEDS = range(1, 21)
JOBS = 8


def prepare(folder: Path) -> dict[str, Problem]:
    shutil.copytree(ROOT / "benchmarks" / "structures", folder, dirs_exist_ok=True)
    for name in ("solver", "many_rows"):
        subprocess.run(
            ["cc", "-O2", "-o", name, f"{name}.c", "-lm"], cwd=folder, check=True
        )
    subprocess.run([sys.executable, "bracket.py", "."], cwd=folder, check=True)
    return problems(folder)


def work_folder(problem: Problem, seed: int) -> Path:
    return problem.study.with_suffix(f".{seed}.pfail")


def summary(label: str, trials: Sequence[Trial]) -> list[object]:
    return [
        label,
        f"{geometric_mean(t.runs for t in trials):.0f}",
        share(t.within(0.1) for t in trials),
        share(t.covers() for t in trials),
        share(t.result["converged"] for t in trials),
        sum(not t.honest() for t in trials),
    ]


def accuracy(pfail: Path, structures: dict[str, Problem]) -> str:
    def attempt(job: tuple[Problem, int]) -> Trial:
        problem, seed = job
        result = run(
            pfail, problem.study, work_folder(problem, seed), "--seed", str(seed)
        )
        return Trial(problem, result)

    trials = in_parallel(
        attempt, [(p, seed) for p in structures.values() for seed in SEEDS]
    )
    rows: list[list[object]] = []
    for name, problem in structures.items():
        own = [t for t in trials if t.problem.name == name]
        worst = max(own, key=lambda t: abs((t.result["pf"] or 0) / t.exact - 1))
        sizes = [
            problem.reference[key]
            for key in ("variables", "solver_inputs", "result_rows")
        ]
        runs = ", ".join(f"{t.runs}{'' if t.result['converged'] else '*'}" for t in own)
        rows.append(
            [
                f"`{name}`",
                problem.reference["habit"],
                *sizes,
                runs,
                error(worst.result["pf"], worst.exact),
            ]
        )
    first = [t for t in trials if t.problem.name not in LATER]
    later = [t for t in trials if t.problem.name in LATER]
    overall = [
        summary("The first eight", first),
        summary("The last four", later),
        summary("All", trials),
    ]
    return f"""The default method with its default options, an empty cache and {len(SEEDS)} seeds, on the solvers in
`benchmarks/structures`. They work through files, print a table, and leave resistances and model factors to the
formula. Each reference is from crude Monte Carlo with 5,000 failures, and so is itself 1.4% uncertain. The last four
were written after the method had been tuned on the others, though three helped to decide which of its parts could go.
A result is wrong and sure if it converged, is more than 10% off, and its interval misses the reference.

{table(["", "Runs, geometric mean", "Within 10%", "Interval holds", "Converged", "Wrong and sure"], overall)}

{table(["Structure", "Habit", "Variables", "Solver inputs", "Rows", "Runs (* not converged)", "Worst error"], rows)}"""


def changes(pfail: Path, structures: dict[str, Problem]) -> str:
    def changed(job: tuple[Problem, int]) -> list[Json]:
        problem, seed = job
        before, words = work_folder(problem, seed), ["--seed", str(seed)]
        if not before.exists():
            run(pfail, problem.study, before, *words)
        results = []
        for number, change in enumerate(CHANGES[problem.name]):
            work = Path(shutil.copytree(before, f"{before}.{number}"))
            results.append(run(pfail, problem.study, work, *words, "--set", change))
        return results

    def row(name: str) -> list[object]:
        seeds = MORE_SEEDS if name in ERRATIC else SEEDS
        jobs = [(structures[name], seed) for seed in seeds]
        by_change = list(zip(*in_parallel(changed, jobs)))
        counts = [[r["evaluations"]["run"] for r in each] for each in by_change]
        reaches = [r["interval"][1] / r["pf"] - 1 for each in by_change for r in each]
        scatter = max(stdev(math.log(r["pf"]) for r in each) for each in by_change)
        return [
            f"`{name}`",
            len(seeds),
            *(f"{median(each):g}, at most {max(each)}" for each in counts),
            share(count <= 5 for each in counts for count in each),
            f"{median(reaches):.0%}, at most {max(reaches):.0%}",
            f"{scatter:.1%}",
        ]

    header = [
        "Structure",
        "Seeds",
        "New threshold",
        "New distribution",
        "5 runs or fewer",
        "Interval above Pf",
        "Scatter",
    ]
    return f"""### A changed study

The median of the new runs after a finished analysis, when the load effect or the required factor rises by 5 to 10%, and
when a variable that only the formula uses gets a standard deviation a quarter to 60% larger. "Scatter" is the
standard deviation of ln Pf over the seeds, for the change where it is larger.

{table(header, map(row, CHANGES))}"""


def busy_jobs(pfail: Path, structures: dict[str, Problem]) -> str:
    def row(job: tuple[str, str, int]) -> list[object]:
        name, batch, seed = job
        folder = structures[name].study.parent
        log = folder / f"{name}.{batch}.{seed}.log"
        command = json.dumps(["sh", "slow.sh", name, str(log)])
        words = [
            "--jobs",
            str(JOBS),
            "--seed",
            str(seed),
            "--set",
            f"analysis.batch={batch}",
        ]
        words += [
            "--set",
            f"solvers.model.command={command}",
            "--set",
            "solvers.model.files=['solver']",
        ]
        start = time.perf_counter()
        result = run(pfail, structures[name].study, log.with_suffix(".pfail"), *words)
        seconds = time.perf_counter() - start
        busy = sum(map(float, log.read_text().split())) / (JOBS * seconds)
        exact = structures[name].reference["pf"]
        return [
            f"`{name}`",
            f"`{batch}`",
            result["evaluations"]["run"],
            f"{busy:.0%}",
            f"{seconds:.0f}",
            error(result["pf"], exact),
        ]

    names = ("warren-truss", "embankment", "plastic-frame")
    rows = in_parallel(
        row, [(name, batch, 1) for name in names for batch in (str(JOBS), "jobs")]
    )
    return f"""### Parallel jobs

{JOBS} jobs, with runs that take from 2 to 20 s at random. "Busy" is the solver's time over all the jobs' time, from the
start of pfail to its end.

{table(["Structure", "`batch`", "Runs", "Busy", "Seconds", "Error"], rows)}"""


def many_rows(pfail: Path, folder: Path) -> str:
    rows = []
    for count in (1_000, 10_000, 100_000):
        command = f'solvers.model.command=["./many_rows", "{count}", "many_rows.txt", "out.csv"]'
        words = [
            str(pfail),
            "run",
            "many_rows.toml",
            "--quiet",
            "--set",
            command,
            "--workdir",
        ]
        spent = cost([*words, f"rows.{count}"], folder)
        result = json.loads((folder / f"rows.{count}" / "result.json").read_text())
        (folder / "medians.txt").write_text("100 100 100 20 1")
        solver = mean(
            cost(["./many_rows", str(count), "medians.txt", "out.csv"], folder).cpu
            for _ in range(5)
        )
        runs = result["evaluations"]["run"]
        sample = [
            *words,
            f"sample.{count}",
            "--method",
            "monte-carlo",
            "--set",
            "analysis.samples=20",
        ]
        subprocess.run(sample, cwd=folder, stdout=subprocess.DEVNULL, check=False)
        sizes = [
            (folder / f"{kind}.{count}" / "cache.sqlite").stat().st_size
            for kind in ("rows", "sample")
        ]
        own = (spent.cpu - runs * solver) / len(result["history"])
        rows.append(
            [
                f"{count:,}",
                runs,
                f"{own:.2f} s",
                f"{spent.megabytes:.0f} MB",
                *(f"{size / 1000:,.0f} kB" for size in sizes),
            ]
        )
    header = [
        "Rows",
        "Runs",
        "CPU a round",
        "Memory",
        "Cache of `active`",
        "Cache of 20 Monte Carlo runs",
    ]
    return f"""### Many rows

A beam whose solver prints the stress at any number of sections. The CPU is pfail's own, the reading of files included.

{table(header, rows)}"""


def measure(pfail: Path) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        structures = prepare(Path(scratch))
        parts = [part(pfail, structures) for part in (accuracy, changes, busy_jobs)]
        return "\n\n".join([*parts, many_rows(pfail, Path(scratch))])

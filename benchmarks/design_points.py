"""FORM, SORM and univariate decomposition against the peers and the papers."""

import math
import statistics
import tempfile
from pathlib import Path

from harness import (
    ROOT,
    Json,
    Problem,
    analyse,
    copy_example,
    error,
    in_parallel,
    problems,
    runs,
    table,
)

# How near to a reference point a design point must be, in beta and in u.
SAME_BETA = 0.005
SAME_PLACE = 0.1
TRUSS = ROOT / "examples" / "ten-bar-truss" / "study.toml"

# Problems, points on each axis and runs, as Wei and Rahman (2010) print them.
TWO_POINTS = [
    ("parabola", 3, 95),
    ("cubic-two-points", 5, 98),
    ("quartic-two-points", 5, 288),
    ("gumbel-exponential-12", 3, 150),
    ("gumbel-exponential-21", 3, 140),
]


def matches(point: Json, reference: Json) -> bool:
    return (
        abs(point["beta"] - reference["beta"]) < SAME_BETA
        and math.dist(point["u"].values(), reference["u"]) < SAME_PLACE
    )


def is_nearest(problem: Problem, result: Json) -> bool:
    nearest = problem.reference["design_points"][0]["beta"]
    return bool(
        result["converged"]
        and abs(result["design_points"][0]["beta"] - nearest) < SAME_BETA
    )


def one_point(pfail: Path, cases: list[Problem]) -> str:
    results = in_parallel(lambda case: analyse(pfail, case.study, "form"), cases)
    pairs = list(zip(cases, results))
    ratios = [
        runs(result) / case.peer("openturns_form")["runs"]
        for case, result in pairs
        if is_nearest(case, result) and case.peer("openturns_form").get("nearest")
    ]
    missed = [
        f"`{case.name}`" for case, result in pairs if not is_nearest(case, result)
    ]

    def score(name: str, scores: list[Json]) -> list[object]:
        right = sum(bool(score["nearest"]) for score in scores)
        median = statistics.median(score["runs"] for score in scores)
        return [name, f"{right} of {len(scores)}", f"{median:.0f}"]

    def peers(key: str) -> list[Json]:
        return [case.peer(key) for case in cases if case.peer(key)]

    ours = [{"nearest": is_nearest(*pair), "runs": runs(pair[1])} for pair in pairs]
    smooth = [result for case, result in pairs if case.reference["smooth"]]
    summary = [
        score("pfail `form`", ours),
        score("OpenTURNS 1.28, Abdo-Rackwitz", peers("openturns_form")),
        score("OpenTURNS 1.28, Cobyla", peers("openturns_form_cobyla")),
        score("Pystra 1.6", peers("pystra_form")),
    ]
    return f"""### The nearest design point

{table(["FORM", "Nearest point found", "Median runs, misses included"], summary)}

`form` converges on {sum(result["converged"] for result in smooth)} of the {len(smooth)} smooth problems, and misses the nearest point of {" and ".join(missed) or "none"}.
On the {len(ratios)} that both get right, it takes {statistics.geometric_mean(ratios):.2f} times the runs of Abdo-Rackwitz with forward differences (geometric mean)."""


def all_points(pfail: Path, cases: list[Problem]) -> str:
    def wanted(case: Problem) -> list[Json]:
        points = case.reference["design_points"]
        return [p for p in points if abs(p["beta"]) <= abs(points[0]["beta"]) + 1.0001]

    def search(case: Problem) -> Json:
        return analyse(pfail, case.study, "form", design_points="all")

    cases = [case for case in cases if 2 <= len(case.reference["design_points"]) <= 8]
    results = in_parallel(search, cases)
    complete = sum(
        all(
            any(matches(point, reference) for point in result["design_points"])
            for reference in wanted(case)
        )
        for case, result in zip(cases, results)
    )
    peers = [
        peer["found"] >= len(wanted(case))
        for case in cases
        if (peer := case.peer("openturns_multiform"))
    ]
    return f"""`design_points = "all"` finds every point within 1 of the nearest β on {complete} of the {len(cases)} problems that have two to
eight points, in a median of {statistics.median(map(runs, results)):.0f} runs. OpenTURNS's MultiFORM does so on {sum(peers)} of {len(peers)}."""


def two_points(pfail: Path, cases: dict[str, Problem]) -> str:
    rows = []
    for name, points, printed in TWO_POINTS:
        case = cases[name]
        exact = case.reference["pf"]
        sorm = analyse(pfail, case.study, "sorm", design_points=2)
        ours = analyse(pfail, case.study, "univariate", design_points=2, points=points)
        errors = [error(pf, exact) for pf in (ours["form_pf"], sorm["pf"], ours["pf"])]
        rows.append([name, f"{exact:.3e}", *errors, points, runs(ours), printed])
    header = ["Problem", "Exact Pf", "`form`", "`sorm`", "`univariate`", "`points`"]
    return f"""### Two design points

The errors with `design_points = 2` on the problems of Wei and Rahman (2010), and the runs of `univariate`.

{table([*header, "Runs", "Runs in the paper"], rows)}"""


def rounded(pfail: Path) -> str:
    rows = []
    exact = analyse(pfail, TRUSS, "sorm")
    for columns, digits in [(8, 7), (8, 5), (8, 4), (5, 4), (8, 3)]:
        with tempfile.TemporaryDirectory() as folder:
            edit = {"%.3e": f"%.{digits - 1}e"}
            study = copy_example("rounded-solver", Path(folder), edit)
            template = study.with_name("truss.s2k")
            text = template.read_text().replace(":.6f", f":.{columns - 2}f")
            template.write_text(text)
            form, sorm = (analyse(pfail, study, method) for method in ("form", "sorm"))
        shift = (
            form["beta"] and f"{form['beta'] - exact['design_points'][0]['beta']:+.4f}"
        )
        codes = ", ".join(sorted({f"`{w['code']}`" for w in sorm["warnings"]}))
        row = [columns, digits, shift, runs(form), error(sorm["pf"], exact["pf"])]
        rows.append([*row, runs(sorm), codes or None])
    header = ["Input columns", "Output digits", "Change in β", "Runs"]
    return f"""### Rounded input and output

The ten-bar truss behind narrow input fields and short output (`examples/rounded-solver`), against full precision.

{table([*header, "Change in SORM's Pf", "Runs", "Warnings"], rows)}"""


def few_dominate(count: int) -> str:
    """A study of one strength, two loads, and small further loads up to `count` in all."""
    small = [f"w{index}" for index in range(count - 3)]
    lines = [
        "[variables]",
        'R = { dist = "lognormal", mean = 420, cov = 0.12 }',
        'Q = { dist = "gumbel", mean = 80, cov = 0.3 }',
        'S = { dist = "gumbel", mean = 40, cov = 0.4 }',
        *(
            f'{name} = {{ dist = "lognormal", mean = {100 / len(small)}, cov = 0.2 }}'
            for name in small
        ),
        "[limit_states]",
        f'g = "R - Q - S - ({" + ".join(small)})"',
    ]
    return "\n".join(lines)


def reduced(pfail: Path, cases: dict[str, Problem]) -> str:
    searches = ["sqp", "dominant-gradient", "relative-importance"]

    def row(name: str, study: Path) -> list[str]:
        results = [analyse(pfail, study, "form", search=search) for search in searches]
        return [name, *(f"{it['beta']:.4f} in {runs(it)}" for it in results)]

    names = ["truss-23-bar", "lognormal-sum-40"]
    rows = [row(name, cases[name].study) for name in names]
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder) / "study.toml"
        for count in (30, 100, 500):
            study.write_text(few_dominate(count))
            rows.append(row(f"Three of {count} variables dominate", study))
    return f"""### Reduced searches

β and the runs of `form` with each `search`. No few variables dominate the first two problems.

{table(["Problem", *(f'`"{search}"`' for search in searches)], rows)}"""


def measure(pfail: Path) -> str:
    cases = problems()
    parts = [
        one_point(pfail, list(cases.values())),
        all_points(pfail, list(cases.values())),
        two_points(pfail, cases),
        reduced(pfail, cases),
        rounded(pfail),
    ]
    return "\n\n".join(parts)

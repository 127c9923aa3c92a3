"""HDMR and Multicut-HDMR on the three formulas of Chowdhury and Rao (2011)."""

from pathlib import Path

from harness import analyse, error, problems, runs, table

# The paper's points on each cut, and its runs for FF, FS, SF, SS and second-order HDMR.
PAPER = {
    "symmetric-parabola": (5, [21, 45, 33, 45, 25]),
    "cubic-two-points": (7, [22, 52, 58, 100, 49]),
    "quartic-two-points": (7, [22, 52, 52, 63, 49]),
}
SCHEMES = ["FF", "FS", "SF", "SS"]


def row(pfail: Path, name: str) -> list[str]:
    problem, (points, printed) = problems()[name], PAPER[name]

    def cell(method: str, **options: object) -> str:
        result = analyse(pfail, problem.study, method, points=points, **options)
        return f"{error(result['pf'], problem.reference['pf'])} in {runs(result)}"

    cells = [cell("multicut-hdmr", scheme=scheme) for scheme in SCHEMES]
    cells.append(cell("hdmr", order=2))
    cells = [f"{ours} ({theirs})" for ours, theirs in zip(cells, printed)]
    return [f"`{name}`", *cells, cell("multicut-hdmr", interpolation="mls")]


def measure(pfail: Path) -> str:
    rows = [row(pfail, name) for name in PAPER]
    header = ["Problem", *SCHEMES, "`hdmr`, second order", 'FF with `"mls"`']
    return (
        "The error in Pf and the runs, with the runs of Chowdhury and Rao (2011) in brackets."
        " Cuts have 5 points on the parabola and 7 on the others, as in the paper. All three"
        " formulas are additive polynomials, so what remains with Lagrange interpolation is"
        " the 1.5% of sampling.\n\n" + table(header, rows)
    )

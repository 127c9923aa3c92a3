"""Prints reference.toml: quantiles, densities and moments from mpmath, at 60 digits.

Each case gives only a distribution function and a support; the rest is computed from those.
"""

from collections.abc import Callable

from mpmath import (  # type: ignore[import-untyped]
    atan,
    betainc,
    diff,
    euler,
    exp,
    findroot,
    gamma,
    gammainc,
    hyp2f1,
    inf,
    log,
    mp,
    mpf,
    ncdf,
    npdf,
    pi,
    quad,
    sqrt,
)

mp.dps = 60
Cdf = Callable[[mpf], mpf]
LEVELS = [-12, -8, -3, -0.4, 0.7, 3, 8, 12]


def student(dof: float) -> Cdf:
    nu = mpf(dof)
    peak = gamma((nu + 1) / 2) / gamma(nu / 2) / sqrt(pi * nu)

    def cdf(t: mpf) -> mpf:
        if dof > 100:
            return 0.5 + t * peak * hyp2f1(0.5, (nu + 1) / 2, 1.5, -t * t / nu)
        tail = betainc(nu / 2, 0.5, 0, nu / (nu + t * t), regularized=True) / 2
        return tail if t < 0 else 1 - tail

    return cdf


def gamma_cdf(shape: float, scale: float) -> Cdf:
    return lambda x: gammainc(shape, 0, x / scale, regularized=True)


def beta_cdf(a: float, b: float, lower: float = 0, upper: float = 1) -> Cdf:
    return lambda x: betainc(a, b, 0, (x - lower) / (upper - lower), regularized=True)


def power_law(mean: float, cov: float, sign: int) -> Cdf:
    """Weibull for sign 1, Frechet for -1."""
    s = findroot(
        lambda s: sqrt(gamma(1 + 2 * s) / gamma(1 + s) ** 2 - 1) - cov, sign * cov * 0.7
    )
    scale = mean / gamma(1 + s)
    return lambda x: (1 + sign) // 2 - sign * exp(-((x / scale) ** (1 / s)))


def cut(cdf: Cdf, lower: float, upper: float) -> tuple[Cdf, float, float]:
    bottom, top = cdf(mpf(lower)), cdf(mpf(upper))
    return (lambda x: (cdf(x) - bottom) / (top - bottom)), lower, upper


def gumbel(x: mpf) -> mpf:
    return exp(-exp(-x))


def standard_gumbel(x: mpf) -> mpf:
    return gumbel(x * pi / sqrt(6) + euler)


# The last entry is the number of moments that exist, or None to leave them out.
CASES: list[tuple[str, Cdf, float, float, int | None]] = [
    ("'normal', mean = -4, cov = 0.5", lambda x: ncdf(x, -4, 2), -40, 40, 2),
    (
        "'lognormal', log_mean = 1, log_std = 0.5",
        lambda x: ncdf(log(x), 1, 0.5),
        0,
        inf,
        2,
    ),
    (
        "'lognormal', median = 3, log_std = 1, location = 1",
        lambda x: ncdf(log((x - 1) / 2)),
        1,
        inf,
        2,
    ),
    (
        "'lognormal', mean = 2, std = 2",
        lambda x: ncdf(log(x), log(2) / 2, sqrt(log(2))),
        0,
        inf,
        2,
    ),
    ("'uniform', lower = -3, upper = 0", lambda x: 1 + x / 3, -3, 0, 2),
    (
        "'gumbel', mean = 1e5, cov = 0.1",
        lambda x: standard_gumbel(x / 1e4 - 10),
        0,
        2e6,
        2,
    ),
    (
        "'gumbel-min', location = 2, scale = 3",
        lambda x: 1 - gumbel((2 - x) / 3),
        -400,
        30,
        2,
    ),
    (
        "'weibull', shape = 40, scale = 3e8",
        lambda x: 1 - exp(-((x / 3e8) ** 40)),
        0,
        4e8,
        2,
    ),
    ("'weibull', mean = 5, cov = 0.3", power_law(5, 0.3, 1), 0, 50, 2),
    ("'weibull', mean = 5, cov = 0.001", power_law(5, 0.001, 1), 4.5, 5.03, 2),
    ("'frechet', mean = 5, cov = 0.2", power_law(5, 0.2, -1), 1, inf, 2),
    (
        "'frechet', shape = 1.5, scale = 2",
        lambda x: exp(-((x / 2) ** -1.5)),
        0.01,
        inf,
        1,
    ),
    (
        "'gev', location = 1, scale = 2, shape = 0.25",
        lambda x: exp(-(((x + 7) / 8) ** -4)),
        -6,
        inf,
        2,
    ),
    (
        "'gev', location = 1, scale = 2, shape = -0.25",
        lambda x: exp(-(((9 - x) / 8) ** 4)),
        -30,
        9,
        2,
    ),
    ("'pareto', shape = 4, scale = 2", lambda x: 1 - (2 / x) ** 4, 2, inf, 2),
    ("'exponential', rate = 2", lambda x: 1 - exp(-2 * x), 0, 60, 2),
    ("'exponential', mean = 3, std = 2", lambda x: 1 - exp((1 - x) / 2), 1, 240, 2),
    ("'rayleigh', scale = 2", lambda x: 1 - exp(-x * x / 8), 0, 40, 2),
    ("'gamma', shape = 0.5, rate = 4", gamma_cdf(0.5, 0.25), 0, 30, 2),
    ("'gamma', mean = 10, std = 2", gamma_cdf(25, 0.4), 0, 90, 2),
    ("'gamma', shape = 3000, scale = 1", gamma_cdf(3000, 1), 2000, 4000, None),
    ("'beta', alpha = 0.5, beta = 0.5", beta_cdf(0.5, 0.5), 0, 1, 2),
    (
        "'beta', mean = 2, std = 1, lower = 0, upper = 6",
        beta_cdf(mpf(7) / 3, mpf(14) / 3, 0, 6),
        0,
        6,
        2,
    ),
    (
        "'beta', alpha = 300, beta = 2, lower = -1, upper = 0",
        beta_cdf(300, 2, -1, 0),
        -1,
        0,
        None,
    ),
    (
        "'triangular', lower = 0, mode = 1, upper = 4",
        lambda x: x * x / 4 if x < 1 else 1 - (4 - x) ** 2 / 12,
        0,
        4,
        2,
    ),
    (
        "'triangular', lower = 0, mode = 0, upper = 2",
        lambda x: 1 - (2 - x) ** 2 / 4,
        0,
        2,
        2,
    ),
    ("'student-t', dof = 1", student(1), -inf, inf, 0),
    (
        "'student-t', dof = 5, location = 1, scale = 2",
        lambda x: student(5)((x - 1) / 2),
        -inf,
        inf,
        2,
    ),
    ("'student-t', dof = 5e5", student(5e5), -14, 14, None),
    ("'student-t', dof = 2e7", student(2e7), -14, 14, None),
    ("'normal', mean = 0, std = 1, truncate = [0, inf]", *cut(ncdf, 0, 30), 2),
    (
        "'normal', mean = 2.5, std = 0.5, truncate = [0, inf]",
        *cut(lambda x: ncdf(x, 2.5, 0.5), 0, 30),
        2,
    ),
    (
        "'normal', mean = 9, std = 1, truncate = [-1, 0]",
        *cut(lambda x: ncdf(x, 9, 1), -1, 0),
        2,
    ),
    (
        "'gumbel', location = -20, scale = 1, truncate = [0, inf]",
        *cut(lambda x: gumbel(x + 20), 0, 130),
        2,
    ),
    (
        "'custom', cdf = '1 - exp(-x)', support = [0, inf]",
        lambda x: 1 - exp(-x),
        0,
        130,
        2,
    ),
    (
        "'custom', cdf = 'exp(x)/(1 + exp(x))'",
        lambda x: 1 / (1 + exp(-x)),
        -130,
        130,
        2,
    ),
    ("'custom', cdf = '0.5 + atan(x)/pi'", lambda x: 0.5 + atan(x) / pi, -inf, inf, 0),
    ("'custom', cdf = 'exp(-exp(-x))'", gumbel, -8, 130, 2),
    (
        "'custom', cdf = '1 - x^-1.5', support = [1, inf]",
        lambda x: 1 - x**-1.5,
        1,
        inf,
        1,
    ),
    (
        "'custom', cdf = '0.3*(1 - exp(-x)) + 0.7*(1 - exp(-x/2))', support = [0, inf]",
        lambda x: 1 - (3 * exp(-x) + 7 * exp(-x / 2)) / 10,
        0,
        260,
        2,
    ),
    (
        "'custom', cdf = '1 - exp(-x)', support = [0, inf], truncate = [1, 3]",
        *cut(lambda x: 1 - exp(-x), 1, 3),
        2,
    ),
]


def quantile(cdf: Cdf, lower: float, upper: float, p: mpf) -> mpf:
    """Bisection on a scale that is logarithmic from 1e-80 to 1e80 on both sides of zero."""
    tiny = mpf(10) ** -80
    low, high = (mp.asinh(max(-1e80, min(1e80, end)) / tiny) for end in (lower, upper))
    for _ in range(72):
        middle = (low + high) / 2
        low, high = (middle, high) if cdf(tiny * mp.sinh(middle)) < p else (low, middle)
    return tiny * mp.sinh((low + high) / 2)


def moments(cdf: Cdf, stops: list[mpf], count: int) -> list[mpf]:
    """From the areas beside the distribution function, on both sides of the middle stop."""
    half = len(stops) // 2
    centre = stops[half]

    def about_centre(power: int) -> mpf:
        above = quad(lambda x: (x - centre) ** (power - 1) * (1 - cdf(x)), stops[half:])
        below = quad(lambda x: (x - centre) ** (power - 1) * cdf(x), stops[: half + 1])
        return power * (above - below)

    with mp.workdps(40):
        first = about_centre(1) if count > 0 else mp.nan
        return [
            centre + first,
            sqrt(about_centre(2) - first**2) if count > 1 else mp.nan,
        ]


def listed(values: list[mpf]) -> str:
    return str([float(value) for value in values])


print("# Written by reference.py.")
print(f"u = {listed(LEVELS)}")
for table, function, start, end, existing in CASES:
    values = [quantile(function, start, end, ncdf(u)) for u in LEVELS]
    print(f'\n[[case]]\ntable = "dist = {table}"\nx = {listed(values)}')
    print(
        f"slope = {listed([npdf(u) / diff(function, x) for u, x in zip(LEVELS[2:6], values[2:6])])}"
    )
    if existing is not None:
        kink = [mpf(1)] if "mode = 1" in table else []
        first, last = (
            x if abs(edge) == inf else edge
            for x, edge in ((values[0], start), (values[-1], end))
        )
        points = sorted([first, *kink, *values[1:-1], last])
        print(f"moments = {listed(moments(function, points, existing))}")

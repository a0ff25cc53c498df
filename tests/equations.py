"""Small problems for the tests of schemes, kernels and estimators."""

import trcv


def scalar(drift, diffusion, initial, payoff, bounds=None, **more):
    state = {"initial": initial, "drift": drift, "diffusion": [diffusion], **(bounds or {})}
    return trcv.Problem(states={"x": state}, payoff=payoff, **more)


def plane(x_row, y_row, payoff="x*y", drifts=("0", "0"), start=(1, 1), **more):
    rows = zip("xy", start, drifts, (x_row, y_row), strict=True)
    states = {name: {"initial": initial, "drift": drift, "diffusion": row} for name, initial, drift, row in rows}
    return trcv.Problem(states=states, payoff=payoff, **more)


def lognormal(payoff, sigma=0.2, r=0.05, initial=100, **more):
    return scalar("r*x", "sigma*x", initial, payoff, parameters={"r": r, "sigma": sigma}, **more)


def for_method(problem, method):
    """The problem, with a trivial known mean if the method cannot run without one."""
    if method != "known":
        return problem
    return trcv.Problem.from_dict(problem.to_dict() | {"known": {"one": {"formula": "1", "mean": 1}}})


def codes(result):
    return {warning.code for warning in result.warnings}

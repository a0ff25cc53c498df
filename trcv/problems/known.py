"""A problem's ``[known.NAME]`` tables as classical control variates."""

from trcv.formulas.syntax.names import canonical
from trcv.problems.problem import Problem


def with_controls(problem: Problem) -> tuple[Problem, list[str]]:
    """The problem with the payoff f − Σ β (g − E g), and the names of its new parameters β, which are all 0.

    It has the same expectation for any β, so every method, scheme and pilot works on it unchanged.
    """
    data, taken = problem.to_dict(), set(map(canonical, problem.equations.own_names))

    def fresh(name: str) -> str:
        name = name[:30]
        while canonical(name) in taken:
            name += "_"
        taken.add(canonical(name))
        return name

    definitions, weights, terms = {(payoff := fresh("payoff")): problem.payoff}, [], []
    for known in problem.known:
        formula, mean, weight = (fresh(f"{part}_{known.name}") for part in ("known", "mean", "beta"))
        definitions |= {formula: known.formula, mean: known.mean}
        weights.append(weight)
        terms.append(f" - {weight}*({formula} - {mean})")
    changes = {
        "payoff": payoff + "".join(terms),
        "definitions": data.get("definitions", {}) | definitions,
        "parameters": data.get("parameters", {}) | dict.fromkeys(weights, 0),
        "known": None,
    }
    return Problem.from_dict(data | changes), weights

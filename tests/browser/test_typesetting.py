"""The largest problems, set by the KaTeX that Streamlit ships."""

from pathlib import Path

import pytest
import streamlit

from trcv.formulas.syntax.names import GREEK
from trcv.problems import Problem, limits, typeset

pytestmark = pytest.mark.slow

PARTS = (typeset.equations, typeset.payoff, typeset.parameters, typeset.ito_form, typeset.covariance)


def largest_problems():
    """Each fills the limit of states or of parameters, with many uses of every command that is a macro in KaTeX."""
    count = limits.STATES
    ring = {}
    for i in range(count):
        near = " - ".join(f"a*x{(i + k) % count}" for k in range(6))
        noise = [f"0.1*x{i}*sign(x{i})" if k == i % 2 else "0" for k in range(2)]
        ring[f"x{i}"] = {"initial": 1, "drift": f"x{i}*(1 - {near}) + if(x{i}, 1, 2)", "diffusion": noise, "lower": 0}
    maxima = " + ".join(f"path_max(x{i})*erf(x{i})*heaviside(x{i})" for i in range(count))
    yield Problem(states=ring, payoff=maxima, parameters={"a": 0.1})
    names = [f"{word}_{k}" for k in range(5) for word in GREEK.values()][: limits.PARAMETERS]
    calls = " + ".join(f"{name}(x/2)" for name in ("asinh", "erf", "normcdf"))
    yield Problem(
        states={"x": {"initial": 1, "drift": "*".join(names[:40]), "diffusion": [calls]}},
        payoff="x*" + "*".join(names[:150]),
        parameters=dict.fromkeys(names, 1.0),
        interpretation="stratonovich",
    )
    yield Problem(
        equations="""m du[i,j] = -V'(u[i,j]) k[i] dt + sum(u[l,j], l = 1..n, l != i) ∘ dW[i] for i, j = 1..n
        V(y) = |y|^3, k[i] ~ uniform(0, 1), u[i,j](0) = i, dW[i] dW[j] = 0.1 dt, n = 3, m = 2
        f = max(u[i,1](T), i = 1..n) prod(u[1,i](0), i = 1..n)^+ 1{u[1,1] > 0}"""
    )


def test_katex_sets_the_largest_problems(visit):
    (script,) = Path(streamlit.__file__).with_name("static").glob("static/js/katex.*.js")
    errors = visit("/_stcore/health").evaluate(
        """async ([script, formulas]) => {
            const katex = (await import(script)).default;
            return formulas.flatMap(formula => {
                try { katex.__parse(formula, {displayMode: true, strict: false}); return []; }
                catch (error) { return [error.message]; }
            });
        }""",
        [f"/static/js/{script.name}", [part(problem) for problem in largest_problems() for part in PARTS]],
    )
    assert errors == []

"""What can be written in the equations' box, and whole problems that show it."""

from collections.abc import Callable

import streamlit as st

EXAMPLES = {
    "Barrier option": """dS_t = r S_t dt + σ S_t dW_t
S_0 = 100, r = 5%, σ = 25%, T = 1
K = 95, B = 80
f = e^{-rT} (S_T - K)^+ 1{path_min(S) > B}""",
    "Potential": """dx = -U'(x) dt + 0.8 dW
U(x) = x^4/4 - x^2/2
x(0) = 0.5, T = 2
f = U(x)""",
    "Two noises": """dx = -x dt + dW1
dy = (x - y) dt + 0.5 dW2
dW1 dW2 = ρ dt
x(0) = 1, y(0) = 0, ρ = -0.6
f = integral(x y)""",
    "Exit time": """dx = 0.5 dt + dW
x(0) ~ uniform(0, 1)
until x <= -1 or x >= 2
f = t""",
    "Family": """dx[i] = (x[i-1] - x[i]) dt + 0.3 dW[i]  for i = 1..n
x[0] = 1
x[i](0) = 0
n = 5, T = 2
f = sum(x[i]^2, i = 1..n)""",
}
_LINES = {
    "An equation for each state": "`dS = r S dt + σ S dW` `dS/S = …` `dx/dt = …` `τ dV = …`",
    "Motions": "`dW` `dW1` `dB_t`; correlated by `dW1 dW2 = ρ dt`",
    "Starts and values": "`S(0) = 100` `r = 5%, K = 100`",
    "Horizon and payoff": "`T = 2` `f = (S_T - K)^+`",
    "A stopping rule": "`until x <= 0 or x >= 3`; in the payoff, `t` is then the time of the stop",
    "Random starts and values": "`x(0) ~ normal(1, 0.5)` with the standard deviation 0.5; `k ~ uniform(0, 1)` "
    "`lognormal(μ, σ)` `exponential(rate)`",
    "Your own functions": "`U(x) = x^4` `σ(S, t) = …`; the derivative is `U'(x)`",
    "A family of states": "`dx[i] = … dW[i] for i = 1..n` `x[i](0) = i/n` `x[0] = 0`",
}
_FORMULAS = {
    "Arithmetic": "`2x` `x^2` `e^{-rT}` `√x` `pi` and the time `t`",
    "Functions": "`exp` `log` `sqrt` `abs` `min` `max` `sin` `cos` `tanh` `normcdf` `normpdf` `floor` `mod`",
    "Conditions": "`1{S > B}` `a < x < b` `and` `or` `if(x > 0, a, b)`",
    "Over a family": "`sum(x[i]^2, i = 1..n)` and likewise `prod` `max` `min`",
    "The whole path, in the payoff": "`integral(r)` `average(S)` `path_max(S)` `path_min(S)` `ever(S > B)` "
    "`first_time(S > B)` `at(S, 0.5)`; on dates, `average(S, dates=12)`",
}


def draw(start: Callable[[str, str], None]) -> None:
    """The examples and the list. A click on an example calls ``start`` with its title and its text."""
    with st.container(horizontal=True, vertical_alignment="center", gap="small"):
        st.caption("Examples:", width="content")
        for title, text in EXAMPLES.items():
            st.button(
                f":small[:primary[{title}]]",
                key=f"example.{title}",
                type="tertiary",
                on_click=start,
                args=(title, text),
            )
    with st.expander("What you can write"), st.container(key="guide"):
        st.html("<style>.st-key-guide code { white-space: nowrap }</style>")
        for heading, rows in (("Lines", _LINES), ("In formulas", _FORMULAS)):
            table = "".join(f"\n| {what} | {how} |" for what, how in rows.items())
            st.markdown(f"| {heading} | |\n|---|---|{table}")
        st.caption(
            "Greek letters may be spelled out, as sigma. A remark begins with #. The form asks for what is missing."
        )

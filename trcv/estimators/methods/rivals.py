"""What an expert might use in place of the paper's methods."""

from trcv.estimators.control_variates.value_function import ValueFunctionControl
from trcv.estimators.methods.paper import PLAIN_SLOPES
from trcv.estimators.request import Method

VCV = Method(
    name="vcv",
    label="VCV",
    full_name="value-function control variate",
    summary="Fits only the value function, and reads the control variate's coefficients off it.",
    beyond_paper=True,
    fit=ValueFunctionControl,
)
ANTITHETIC = Method(
    name="antithetic",
    label="Antithetic",
    full_name="antithetic pairs",
    summary="Pairs each path with its mirror image, which cancels the odd part of f.",
    beyond_paper=True,
    theory_slopes=PLAIN_SLOPES,
    antithetic=True,
)
RQMC = Method(
    name="rqmc",
    label="RQMC",
    full_name="randomised quasi-Monte Carlo",
    summary="Scrambled Sobol points on a Brownian bridge, with error bars from independent scramblings.",
    beyond_paper=True,
    sobol=True,
)

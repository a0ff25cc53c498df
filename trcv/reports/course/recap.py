"""The screen after the last step, as Markdown for two columns."""

TITLE = "What you have learned"
COLUMNS = (
    r"""
**Two errors.** Long steps cause bias, and few paths cause noise. Half the noise takes four times the paths, or a
quarter of the variance.

**A control variate** $M$ has mean 0 and moves with the payoff. So $f - M$ has the same mean and less variance. For any
equation, $M$ can be fitted, term by term.

**Pairs, strata and Sobol points** spread the luck evenly, and fit nothing.
""",
    """
**Truncation** drops the many tiny terms. That saves the work on them, and the noise of their fits, so fewer paths do.
On a smooth problem, a growing basis keeps widening the lead over plain Monte Carlo.

**The toolbox** has levels for fine steps, a push for rare events, and more.

**Where next?** Run a demo below, race the methods on *Compare*, or type an equation on *Your SDE*.
""",
)

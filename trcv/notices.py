"""Warnings that say what they are about, so that no logic has to read a sentence."""

from typing import Any, NamedTuple, Self


class Code(NamedTuple):
    """What a warning's code stands for.

    Attributes:
        meaning: The sentence that explains the code in docs/warnings.md.
        doubt: Whether the warning keeps a result from being confirmed.
    """

    meaning: str
    doubt: bool = False


CODES = {
    # Doubts about an estimate or a simulation
    "not-confirmed": Code("The time, the limits or the given sizes did not allow the run to reach ε.", doubt=True),
    "eps-unchecked": Code("All the sizes were given, so ε was not checked.", doubt=True),
    "unseen-tail": Code("A probe of the tail found a part of the mean that the sample missed.", doubt=True),
    "constant-sample": Code("Every path had the same payoff, and the formulas do not prove it constant.", doubt=True),
    "infinite-variance": Code("The formulas show that the payoff's tail is too heavy for any sample.", doubt=True),
    "not-stopped": Code("Paths that had not met `until` may change the mean, or make it infinite.", doubt=True),
    "wrong-mean": Code("A known mean disagrees with the simulation.", doubt=True),
    "many-tails": Code("The payoff's tail lies in more directions than a mixture of drifts can hold.", doubt=True),
    "few-paths": Code("A few paths carry most of the variance. With given sizes this only warns.", doubt=True),
    "heavy-weights": Code(
        "A few paths carry most of the importance weights. With given sizes this only warns.", doubt=True
    ),
    "bias-above-noise": Code(
        "On the finest grid within reach, a statistic of `simulate` has more bias than noise.", doubt=True
    ),
    "bias-not-measured": Code(
        "`simulate` could not afford to compare two grids, so its bias is not known.", doubt=True
    ),
    # How a run differed from the request
    "euler-instead": Code("A coefficient has no derivative at some points, so Euler's scheme ran."),
    "not-extrapolated": Code("Extrapolation was asked for, and was left out."),
    "no-importance": Code("Importance sampling was left out, as no drift took the payoff out of its usual range."),
    "no-control": Code("The control variate that was asked for was left out, as its fit added variance."),
    "harmful-fit": Code("With the training paths that were given, the control variate adds variance."),
    "more-steps": Code("The steps were raised to hold the payoff's dates."),
    "coarsest-level": Code("The coarsest level has more steps than usual, as coarser grids fail or miss something."),
    "cut-short": Code("The clock ended the run, so its seed will not repeat it."),
    # A problem that may not say what was meant
    "delay-read-as-product": Code("Text such as `x(t - tau)` is read as a product, not as a delay."),
    "shared-motion": Code("Several states have one diffusion formula each, so one motion drives them all."),
    "unused-parameter": Code("No formula uses a parameter."),
    "hidden-horizon": Code(
        "A parameter `T` is read as a time and is not the horizon, or is the horizon and is read as something else."
    ),
    "name-read-as-constant": Code("A parameter's formula reads `e` or `pi` as the constant, not as your own name."),
    "name-read-as-product": Code("A word without a value, such as `kT`, is read as the product of the names in it."),
    "product-read-as-call": Code("After a line `r(t) = …`, `r(T - t)` is read as r at that time, not as a product."),
    "plus-read-as-power": Code("`x^+2` is read as a power, not as twice the positive part."),
    "plus-read-as-sum": Code("`(S - K)+ (S < B)` is read as a sum, not as a positive part."),
    "index-read-as-product": Code("An equation's number, or the 2 of `dW[2]` without a family, is read as a factor."),
    "unused-definition": Code("No formula uses a function or a payoff that the lines define."),
    "table-ends-early": Code("A table is read at times beyond its points, where it is flat."),
    "reached-horizon": Code("Paths reach the horizon before `until` or a `first_time` holds, and that matters."),
    "on-a-jump": Code("Paths sit exactly on the jump of a `heaviside`, where it counts as ½."),
    "crossed-bound": Code("Paths pass a bound that only clamps, with their noise still on."),
    # Curves through time
    "heavy-tails": Code("About five paths or fewer, of 1,000 or more, carry the variance of a row of the summary."),
    "undefined-quantity": Code("A definition is not finite on some paths, so its rows there are NaN."),
    "values-thinned": Code("`values` holds only the first paths. The summary is of all of them."),
    # Any study
    "unfinished": Code("The study is not finished."),
    "other-machines": Code("A part of the study ran on another machine or with other versions."),
    "uncoded": Code("The warning comes from a study file of version 1, which stored no codes."),
    # Complexity studies and sweeps
    "no-reference": Code("No reference could be computed, so errors cannot be measured."),
    "reference-not-converged": Code("The precision of the computed reference is not confirmed."),
    "no-slope": Code("Too few usable values of ε, or in a decay study of J, are there to fit a slope."),
    "no-time-slope": Code("A method's runs were too short for the clock, so it has no slope in time."),
    "one-repetition": Code("One repetition gives the slopes no interval."),
    "noise-not-common": Code("A method plans each point for itself, so its points share only part of their noise."),
    # Coefficient decay and multilevel diagnostics
    "flat-sample": Code("The payoff took one value on all the paths sampled."),
    "no-noise": Code("No noise reaches the payoff, so every coefficient is 0."),
    "dated-version": Code("The problem watches its path at all times, and the decay was measured on dates instead."),
    "steps-left-out": Code("A value of J is left out, because its paths failed."),
    "terms-sampled": Code("The terms are too many to list, so representative ones were measured."),
    "uneven-steps": Code("The payoff's dates make the steps differ in length, and Δ is their mean."),
    "steps-too-long": Code("A coefficient that falls slower than predicted may only need shorter steps."),
    "high-kurtosis": Code("A few paths carry the variance of a level's correction."),
    "not-telescoping": Code("A level's mean correction is not the difference of the levels' means."),
    "eps-cut-short": Code("The runs grew long, so the smallest default values of ε were left out."),
    # Reports
    "skipped": Code("A method has no result at some points, which were out of reach or failed."),
    "not-converged": Code("Some runs of the study were not confirmed."),
    "unresolved": Code("An RMSE is not given, as the reference is too imprecise to measure it."),
    "no-noise-floor": Code("The noise floor of a fit could not be computed for the decay chart."),
}


class Notice(str):
    """A warning: a sentence for people, which is an ordinary ``str``, with a ``code`` for programs.

    The wording may change from one release to the next, and the code does not.

    Attributes:
        code: What the warning is about, such as "unfinished". A warning from a study file may have a code that
            this release does not know.
    """

    code: str

    def __new__(cls, code: str, sentence: str) -> Self:
        notice = super().__new__(cls, sentence)
        notice.code = code
        return notice

    def __reduce__(self) -> tuple[Any, ...]:
        return Notice, (self.code, str(self))


def is_doubt(notice: Notice) -> bool:
    """Return whether a warning keeps a result from being confirmed. One with an unknown code does not."""
    return notice.code in CODES and CODES[notice.code].doubt

"""The table of methods, in the order that they are shown. The pages, the charts and the shell all read it."""

from typing import Literal

from trcv.estimators.methods import auto, mlmc, paper, rivals, toolbox

MethodName = Literal[
    "smc",
    "mlmc",
    "rcv",
    "trcv",
    "srcv",
    "tsrcv",
    "vcv",
    "antithetic",
    "rqmc",
    "lhs",
    "known",
    "importance",
    "conditional",
    "auto",
]

METHODS = {
    method.name: method
    for method in (
        paper.SMC,
        mlmc.MLMC,
        paper.RCV,
        paper.TRCV,
        paper.SRCV,
        paper.TSRCV,
        rivals.VCV,
        rivals.ANTITHETIC,
        rivals.RQMC,
        toolbox.LHS,
        toolbox.KNOWN,
        toolbox.IMPORTANCE,
        toolbox.CONDITIONAL,
        auto.AUTO,
    )
}

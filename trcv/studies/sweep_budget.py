"""A sweep by budget: every run plans for itself within the same CPU seconds, and states its own error."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from trcv.studies.repeated import tasks
from trcv.studies.repeated.agenda import Agenda
from trcv.studies.repeated.study import Cell
from trcv.studies.storage.records import Record, ReferenceRecord, Run


class SweepAgenda(Agenda):
    """The work left in a sweep by budget. It needs no pilots to know its time, and computes no references."""

    def survey(self, cell: Cell, *_: object) -> None:
        try:
            self._problem(cell[1])
            self._seconds[cell] = self._study.settings["budget"]
        except tasks.REFUSALS as error:
            self._refusals[cell] = error

    def _reference_budgets(self) -> dict[int, float]:
        return {}

    def _known(self) -> list[Record]:
        unknown = [point for point in self._points_without_reference() if self._problem(point).reference is None]
        return [*super()._known(), *(ReferenceRecord(point=point, reference=None) for point in unknown)]


def claimed_errors(runs: Sequence[Run]) -> dict[str, Any]:
    """Return the summary's columns for the RMSE that the runs claim: their noise and their measured bias together."""
    columns = dict.fromkeys(("rmse", "rmse_low", "rmse_high", "bias_share"), math.nan)
    if any(run.bias is None for run in runs):
        return columns | {"resolved": False, "note": "The runs did not measure their bias, so they claim no RMSE."}
    noise, bias = np.mean([(run.std_error**2, (run.bias or 0.0) ** 2) for run in runs], axis=0).tolist()
    share = bias / (noise + bias) if bias else 0.0
    return columns | {"resolved": True, "rmse": math.sqrt(noise + bias), "bias_share": share, "note": ""}

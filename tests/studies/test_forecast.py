"""The time that a study says is left, on a clock that the test moves."""

from types import SimpleNamespace

import pytest

from trcv.estimators import Progress
from trcv.studies import ComplexityStudy
from trcv.studies.running import progress, runner
from trcv.studies.storage.journal import Journal


def test_a_short_training_phase_does_not_cut_the_forecast_of_a_long_study(arctan, monkeypatch):
    clock, reports = SimpleNamespace(now=0.0), []
    for module in (progress, runner):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: clock.now))
    planned = ComplexityStudy.plan(arctan, methods="trcv", eps=2**-10)
    with runner.Runner(Journal(planned), 1, None, reports.append) as running:
        running.begin(8000)
        task = running._running[runner.Task("A run of 400 s", print, 400)] = progress.TaskProgress()
        task(Progress("training", 0.0))
        clock.now = 6.0
        task(Progress("testing", 0.0))
        running._report("")
    assert reports[-1].remaining_seconds == pytest.approx(8000 - 6, rel=0.02)

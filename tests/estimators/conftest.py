import pytest

from trcv.simulation import context


@pytest.fixture
def clock(monkeypatch):
    """A wall clock that reads ``pace`` times a run's modelled seconds, so that no test depends on the machine."""

    class Clock:
        pace = 0.0

    start = context.RunContext.__init__

    def with_modelled_clock(self, *arguments, **keywords):
        start(self, *arguments, **keywords)
        self.ledger.elapsed = self.ledger.elapsed_on_a_worker = lambda: Clock.pace * self.spent.seconds
        if self.max_seconds or keywords.get("budget"):  # the run's own, and not that of a look at a few paths
            Clock.context = self

    monkeypatch.setattr(context.RunContext, "__init__", with_modelled_clock)
    return Clock

"""A limit on the memory that all runs of this process hold together, which the host of a dashboard can set.

The limit never changes a plan. A run waits for room or is refused, so a seed gives the same numbers under any limit.
"""

import math
import threading
from collections.abc import Callable, Hashable

from trcv.errors import TrcvError
from trcv.kernels.timing import compiling

WAITING = "waiting for memory"  # the phase that a run reports meanwhile
_REPORT_EVERY = 0.05


class MemoryLimitError(TrcvError):
    """A run needs more memory than the host allows.

    It is no ``OutOfReachError``, since a planner answers that with a smaller plan, and so with other numbers.
    """


class MemoryPool:
    """Counts the bytes that each thread has reserved, and keeps their sum within ``limit``.

    A thread that waits counts as holding nothing, so two runs never wait for each other. Whoever fits goes first, so
    one large run does not hold up a class.
    """

    def __init__(self) -> None:
        self.limit = math.inf
        self._held: dict[int, dict[Hashable, float]] = {}
        self._freed = threading.Condition()

    def reserve(self, key: Hashable, size: float, what: str, waiting: Callable[[], None]) -> None:
        """Make ``size`` bytes this thread's reservation under ``key``, once there is room.

        ``waiting`` is called often until then, and may raise to give up. ``what`` names the need in a refusal.
        """
        thread = threading.get_ident()
        with self._freed:
            own = self._held.get(thread, {}) | {key: size}
            if (total := sum(own.values())) > self.limit:
                raise MemoryLimitError(
                    f"{what} would need {math.ceil(total / 1e6):,} MB, and this server allows {self.limit / 1e6:,g} MB "
                    "for all its runs. Ask for less (a larger ε, fewer steps or training paths, or a lower degree), "
                    "or run it on your own machine."
                )
            self._held.pop(thread, None)
            if self._take(thread, own):
                return
        with compiling():  # which the run's clock leaves out, so that a wait cannot cut the run short
            while True:
                waiting()
                with self._freed:
                    if self._freed.wait_for(lambda: self._take(thread, own), _REPORT_EVERY):
                        return

    def release(self, key: Hashable) -> None:
        """Give up this thread's reservation under ``key``, if it has one."""
        thread = threading.get_ident()
        with self._freed:
            if own := {other: size for other, size in self._held.pop(thread, {}).items() if other != key}:
                self._held[thread] = own
            self._freed.notify_all()

    @property
    def reserved(self) -> float:
        """The bytes that all threads hold."""
        with self._freed:
            return sum(sum(each.values()) for each in self._held.values())

    def _take(self, thread: int, own: dict[Hashable, float]) -> bool:
        if self.reserved + sum(own.values()) > self.limit:
            return False
        self._held[thread] = own
        return True


POOL = MemoryPool()

"""A tab without a browser. It speaks Streamlit's protocol over a WebSocket as a tab does, and draws nothing."""

import asyncio
import time
from dataclasses import dataclass, field

from streamlit.proto.Alert_pb2 import Alert
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.asyncio.client import ClientConnection, connect


@dataclass
class Visit:
    """What a tab met on one page. The times are seconds from asking for it."""

    page: str
    began: float = field(default_factory=time.perf_counter)
    first_chart: float | None = None
    settled: float = 0.0
    faults: set[str] = field(default_factory=set)


class LightTab:
    """One session of the dashboard at ``address``, which opens on the link's ``query``."""

    def __init__(self, address: str, query: str) -> None:
        self._address, self._query = address, query
        self._socket: ClientConnection

    async def __aenter__(self) -> "LightTab":
        stream = f"ws{self._address.removeprefix('http')}/_stcore/stream"
        self._socket = await connect(stream, max_size=None, proxy=None, open_timeout=None, ping_interval=None)
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._socket.close()

    async def visit(self, page: str) -> Visit:
        """Open ``page``, and poll as it asks until a whole run of it leaves nothing to poll."""
        visit = Visit(page)
        await self._rerun(page)
        polls: dict[str, float] = {}
        while polls := await self._follow(visit, polls):
            fragment, interval = next(iter(polls.items()))
            await asyncio.sleep(interval - time.perf_counter() % interval)  # a browser's timer keeps its beat
            await self._rerun(page, fragment)
            polls[fragment] = polls.pop(fragment)  # several take turns
        visit.settled = time.perf_counter() - visit.began
        if visit.first_chart is None:
            visit.faults.add("no chart")
        return visit

    async def _rerun(self, page: str, fragment: str = "") -> None:
        message = BackMsg()
        state = message.rerun_script
        state.page_name, state.query_string, state.context_info.url = page, self._query, f"{self._address}/{page}"
        state.fragment_id, state.is_auto_rerun = fragment, bool(fragment)
        await self._socket.send(message.SerializeToString())

    async def _follow(self, visit: Visit, polls: dict[str, float]) -> dict[str, float]:
        """Read to the end of a run. Returns the fragments to poll from then on, with their intervals."""
        asked: dict[str, float] = {}
        while True:
            message = ForwardMsg.FromString(await self._socket.recv(decode=False))
            match message.WhichOneof("type"):
                case "page_info_changed":
                    self._query = message.page_info_changed.query_string
                case "auto_rerun":
                    asked[message.auto_rerun.fragment_id] = message.auto_rerun.interval
                case "delta":
                    _note(visit, message)
                case "script_finished" if message.script_finished == ForwardMsg.FINISHED_EARLY_FOR_RERUN:
                    asked = {}
                case "script_finished":
                    is_poll = message.script_finished == ForwardMsg.FINISHED_FRAGMENT_RUN_SUCCESSFULLY
                    return polls if is_poll else asked


def _note(visit: Visit, message: ForwardMsg) -> None:
    element = message.delta.new_element
    match element.WhichOneof("type"):
        case "plotly_chart" if visit.first_chart is None:
            visit.first_chart = time.perf_counter() - visit.began
        case "exception":
            visit.faults.add("an exception")
        case "alert" if element.alert.format == Alert.ERROR:
            visit.faults.add(element.alert.body)
        case "button" if element.button.label == "Run":
            visit.faults.add("waits for Run")

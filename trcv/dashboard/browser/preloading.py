"""Tell the browser of Plotly with the page itself. It then loads that while it waits for the server's first words."""

from collections.abc import Iterable

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send


def preloading(app: ASGIApp, modules: Iterable[str]) -> ASGIApp:
    """Middleware that names the scripts at the relative addresses ``modules`` in the headers of every HTML page."""
    link = ", ".join(f"<./{module}>; rel=modulepreload; crossorigin" for module in modules)

    async def respond(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_link(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                if link and headers.get("content-type", "").startswith("text/html"):
                    headers.append("link", link)
            await send(message)

        await app(scope, receive, send_with_link)

    return respond

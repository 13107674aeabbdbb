"""The page's web server. It has a thread to itself, so no browser can hold up the graph."""

import asyncio
import json
import logging
import os
import socket
import threading
from collections.abc import Awaitable, Callable
from contextlib import suppress
from importlib import resources

from aiohttp import WSMsgType, web

from ecg_common.errors import UserError
from ecg_views.dashboard.access import HEADERS, refusal
from ecg_views.dashboard.commands import command_id
from ecg_views.dashboard.feed import Feed
from ecg_views.dashboard.settings import DashboardSettings

MAX_BROWSERS = 16
MAX_COMMAND_BYTES = 16_384
SEND_PERIOD_S = 0.05
IDLE_PERIOD_S = 1.0  # an empty message this often tells the page that the link is alive
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}

_Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


class Server:
    """Serves the page's files, and the feed over a WebSocket.

    `obey` is called on the server's thread with each command, and may raise UserError. A browser
    that takes nothing for `patience_s` is dropped.
    """

    def __init__(
        self,
        settings: DashboardSettings,
        feed: Feed,
        obey: Callable[[str], object],
        patience_s: float = 20.0,
    ) -> None:
        self._patience_s = patience_s
        self._token, self._feed, self._obey = settings.dashboard_token, feed, obey
        self._files = _read_files()
        self._socket = _listen(settings.dashboard_host, settings.dashboard_port)
        self._browsers: set[asyncio.Transport] = set()
        self._loop = asyncio.new_event_loop()
        self._closing = asyncio.Event()
        host, self._port = self._socket.getsockname()[:2]
        if host in ("0.0.0.0", "::"):
            host = socket.gethostname()
        self.address = f"http://{f'[{host}]' if ':' in host else host}:{self._port}/"
        self._thread = threading.Thread(
            target=self._loop.run_until_complete, args=(self._serve(),), daemon=True
        )
        self._thread.start()

    @property
    def browsers(self) -> int:
        """How many are connected."""
        return len(self._browsers)

    def close(self) -> None:
        """Drop every browser, and stop listening."""
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join(timeout=2.0)
        if not self._thread.is_alive():
            self._loop.close()

    async def _serve(self) -> None:
        @web.middleware
        async def guard(request: web.Request, handler: _Handler) -> web.StreamResponse:
            refused = refusal(request, self._token, self._port)
            response = await handler(request) if refused is None else refused
            if not response.prepared:
                response.headers.update(HEADERS)
            return response

        app = web.Application(middlewares=[guard])
        app.router.add_get("/feed", self._stream)
        app.router.add_get("/{name:.*}", self._file)
        # A malformed request is answered with 400, and needs no traceback in the car's terminal.
        logger = logging.getLogger(__name__)
        logger.addFilter(lambda entry: "aiohttp.http_exceptions" not in str(entry.exc_info))
        runner = web.AppRunner(app, access_log=None, logger=logger)
        await runner.setup()
        await web.SockSite(runner, self._socket).start()
        await self._closing.wait()
        for connection in tuple(self._browsers):
            connection.abort()
        await runner.cleanup()

    async def _file(self, request: web.Request) -> web.Response:
        name = request.match_info["name"] or "index.html"
        if name not in self._files:
            return web.Response(status=404, text="There is no such page.")
        kind = _TYPES[name.rpartition(".")[2]]
        return web.Response(body=self._files[name], content_type=kind, charset="utf-8")

    async def _stream(self, request: web.Request) -> web.StreamResponse:
        connection = request.transport
        if connection is None or self.browsers >= MAX_BROWSERS:
            return web.Response(status=503, text=f"At most {MAX_BROWSERS} browsers may watch.")
        link = web.WebSocketResponse(
            heartbeat=self._patience_s, max_msg_size=MAX_COMMAND_BYTES, compress=False
        )
        if not link.can_prepare(request).ok:
            # A script can't see why a WebSocket was refused, so the page asks again without one.
            return web.Response(status=204)
        with suppress(ConnectionError):
            await link.prepare(request)
            self._browsers.add(connection)
            sending = asyncio.create_task(self._send(link, connection))
            try:
                await self._receive(link)
            finally:
                self._browsers.discard(connection)
                sending.cancel()
        return link

    async def _receive(self, link: web.WebSocketResponse) -> None:
        async for message in link:
            if message.type == WSMsgType.TEXT:
                try:
                    self._obey(message.data)
                except UserError as error:
                    answer = {"cause": str(error)}
                    if refused_id := command_id(message.data):
                        answer["id"] = refused_id
                    await link.send_str(json.dumps([["refusal", 0, answer]]))

    async def _send(self, link: web.WebSocketResponse, connection: asyncio.Transport) -> None:
        sent, sent_s = 0, 0.0
        with suppress(ConnectionError, asyncio.TimeoutError):
            while True:
                newest, text = self._feed.since(sent)
                if newest > sent or self._loop.time() - sent_s > IDLE_PERIOD_S:
                    await asyncio.wait_for(link.send_str(text), self._patience_s)
                    sent, sent_s = newest, self._loop.time()
                await asyncio.sleep(SEND_PERIOD_S)
        connection.abort()


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:  # TypeError: a name that can't be encoded
        number = getattr(error, "errno", None) or 0
        cause = os.strerror(number) if number > 0 else "no such address"
        raise UserError(
            f"the dashboard can't listen on {host} port {port}: {cause}; "
            "change dashboard_port or dashboard_host"
        ) from None


def _read_files() -> dict[str, bytes]:
    """The page's files by name. Nothing else can be served."""
    folders = (resources.files(home) / "static" for home in ("ecg_views", "ecg_views.dashboard"))
    return {
        file.name: file.read_bytes()
        for folder in folders
        for file in folder.iterdir()
        if file.name.rpartition(".")[2] in _TYPES
    }

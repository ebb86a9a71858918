"""An HTTP session that outlasts a server's hiccups.

The clients of S3, Google and Azure try again by themselves, but fsspec's for HTTP does not.
"""

import asyncio
import re
from typing import Any

from stratawave.errors import InputError

_PASSING_FAULTS = (408, 429, 500, 502, 503, 504)
#: Seconds before each further attempt.
_PAUSES = (0.2, 0.5, 1.0, 2.0, 4.0)
_LONGEST_PAUSE = 30
#: A server that ignores Range sends the whole file for every read. That is bearable up to here.
_LARGEST_WHOLE_BYTES = 64 * 2**20


async def open_session(**options: Any) -> Any:
    """What fsspec takes as `get_client`."""
    import aiohttp

    return aiohttp.ClientSession(**{"middlewares": [_persist], **options})


async def _persist(request: Any, send: Any) -> Any:
    import aiohttp

    for pause in _PAUSES:
        try:
            response = await _attempt(request, send)
        except (aiohttp.ClientConnectorError, aiohttp.ClientSSLError):
            raise  # Most likely a wrong address, which should not take long to report.
        except (aiohttp.ClientConnectionError, aiohttp.ClientPayloadError):
            asked = ""
        else:
            if response.status not in _PASSING_FAULTS:
                return response
            asked = response.headers.get("Retry-After", "")
            response.release()
        await asyncio.sleep(min(int(asked), _LONGEST_PAUSE) if asked.isdigit() else pause)
    response = await _attempt(request, send)
    if response.status in _PASSING_FAULTS:
        response.raise_for_status()
    return response


async def _attempt(request: Any, send: Any) -> Any:
    response = await send(request)
    if "Range" not in request.headers or response.status not in (200, 206):
        return response
    first, last = re.findall(r"(\d*)-(\d*)", request.headers["Range"])[0]
    asked = int(last or 0) - int(first or 1) + 1
    response.content = body = _Bounded(response, max(asked, _LARGEST_WHOLE_BYTES))
    body.check(response.content_length or 0)
    sent = re.search(r"(\d+)-(\d+)", response.headers.get("Content-Range", ""))
    if sent and first and last and (int(sent[1]) != int(first) or int(sent[2]) > int(last)):
        body.refuse("sends other bytes than those asked for")
    # Here, a connection that breaks in the middle of the body is tried again too.
    await response.read()
    return response


class _Bounded:
    """The body of a reply, counted as it comes: a chunked or compressed one states no length."""

    def __init__(self, response: Any, most: int) -> None:
        self._response, self._stream, self._most = response, response.content, most

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    async def read(self) -> bytes:
        pieces, length = [], 0
        async for piece in self._stream.iter_any():
            pieces.append(piece)
            self.check(length := length + len(piece))
        return b"".join(pieces)

    def check(self, length: int) -> None:
        if length > self._most:
            self.refuse("would send the whole file for each part of it")

    def refuse(self, how: str) -> None:
        self._response.close()
        raise InputError(
            f"The server of {self._response.url} ignores Range requests, and {how}. Download the "
            "file first."
        )

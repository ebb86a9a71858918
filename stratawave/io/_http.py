"""An HTTP session that outlasts a server's hiccups.

The clients of S3, Google and Azure try again by themselves, but fsspec's for HTTP does not.
"""

import asyncio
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
    if response.status == 200 and (response.content_length or 0) > _LARGEST_WHOLE_BYTES:
        response.close()
        raise InputError(
            f"The server of {request.url} ignores Range requests, and would send the whole file "
            "for each part of it. Download the file first."
        )
    # Here, a connection that breaks in the middle of the body is tried again too.
    await response.read()
    return response

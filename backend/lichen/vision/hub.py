"""Reading parts of a file on the Hugging Face hub. The hub's own client is not in the add-on, which has no torch."""

import io
import os
import ssl
import urllib.request
from http.client import HTTPException, HTTPResponse
from typing import Any

_TIMEOUT = 60.0  # seconds without an answer
_ATTEMPTS = 4  # for each read, as a download of minutes is often cut off once
_LONGEST_SKIP = 1 << 20  # bytes that are read and dropped, rather than asking again


class HubFile(io.RawIOBase):
    """A file that can be read from any place. HF_ENDPOINT names a mirror, as it does for the hub's client."""

    def __init__(self, repository: str, name: str) -> None:
        endpoint = os.environ.get("HF_ENDPOINT", "https://huggingface.co").rstrip("/")
        self._address = f"{endpoint}/{repository}/resolve/main/{name}"
        self._place = 0
        self._response: HTTPResponse | None = None

    def seek(self, place: int, whence: int = 0, /) -> int:
        if self._response is not None and 0 <= place - self._place <= _LONGEST_SKIP:
            self.read(place - self._place)
        else:
            self._hang_up()
        self._place = place
        return place

    def read(self, size: int = -1, /) -> bytes:
        attempts_left = _ATTEMPTS
        while True:
            attempts_left -= 1
            try:
                self._response = self._response or self._ask()
                content = self._response.read(None if size < 0 else size)
                if len(content) < size:
                    raise OSError("the download was cut off")
            except (OSError, HTTPException):
                self._hang_up()
                if not attempts_left:
                    raise
            else:
                self._place += len(content)
                return content

    def close(self) -> None:
        self._hang_up()
        super().close()

    def _ask(self) -> Any:
        request = urllib.request.Request(self._address, headers={"Range": f"bytes={self._place}-"})
        response = urllib.request.urlopen(request, timeout=_TIMEOUT, context=_trusted())
        if response.status != 206:  # a mirror that sends the whole file
            for skipped in range(0, self._place, _LONGEST_SKIP):
                response.read(min(_LONGEST_SKIP, self._place - skipped))
        return response

    def _hang_up(self) -> None:
        if self._response is not None:
            self._response.close()
        self._response = None


def _trusted() -> ssl.SSLContext:
    """Blender's Python does not always find the system's certificates, so certifi's are added."""
    import certifi

    context = ssl.create_default_context()
    context.load_verify_locations(certifi.where())
    return context

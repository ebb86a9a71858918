"""Asking a viewer's server what its page would ask."""

import json
import struct
from http.client import HTTPConnection
from urllib.parse import urlsplit

import numpy as np


def layer(*tools, variable="amplitude", **more):
    """The request for a variable of the first input, after `(name, options)` tools."""
    steps = [{"name": name, "options": options} for name, options in tools]
    return {"input": 0, "variable": variable, "tools": steps, **more}


def tracked(*seeds):
    return {"input": 0, "variable": "amplitude", "seeds": list(seeds)}


class Refused(Exception):
    pass


class Client:
    def __init__(self, viewer):
        self.viewer, self.root = viewer, urlsplit(viewer.url).path

    def send(self, method, path, body=None, **headers):
        connection = HTTPConnection("127.0.0.1", self.viewer.port, timeout=200)
        connection.request(method, path, body, headers)
        return connection

    def fetch(self, method, path, body=None, **headers):
        connection = self.send(method, path, body, **headers)
        response = connection.getresponse()
        answer = response.status, response.read()
        connection.close()
        return answer

    def messages(self, question, **request):
        status, content = self.fetch("POST", f"{self.root}api/{question}", json.dumps(request))
        if status != 200:
            raise Refused(f"{status}: {content.decode()}")
        while content:
            text, payload = struct.unpack_from("<II", content)
            yield json.loads(content[8 : 8 + text]), content[8 + text : 8 + text + payload]
            content = content[8 + text + payload :]

    def ask(self, question, **request):
        """The raw bytes of the answer if it has any, and otherwise its result."""
        *_, (message, payload) = self.messages(question, **request)
        if "error" in message:
            raise Refused(message["error"])
        return payload or message["result"]

    def values(self, layer, **ranges):
        window = [[dim, each.start, each.stop, each.step] for dim, each in ranges.items()]
        content = self.ask("values", layer=layer, window=window)
        return np.frombuffer(content, "<f4").reshape([len(each) for each in ranges.values()])

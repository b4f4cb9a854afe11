"""Stands between clients and a real daemon: prints each request, and changes what comes back.

    proxy.py LISTEN DAEMON CHANGE
"""
import json
import os
import socket
import struct
import sys
import threading

listen_path, daemon_path, change = sys.argv[1:]

# What a later release might add: known names at another depth and in a string, and every kind of value.
DECOY = {
    "id": 99, "method": "vsync", "error": {"code": -1}, "workDurationNs": 1, "overrideDivisor": 7,
    "timestampNs": "1", "expectedPresentNs": "1", "frameIntervalNs": 1, "synthetic": True, "state": "off",
    "name": '"},"error":{ \\ \u00e9 \U0001f600', "list": [[], {}, None, -1.5e-7, False],
}
REFUSAL = {"jsonrpc": "2.0", "id": None, "error": {"code": -32004, "message": "past its budget"}}


def with_decoys(value):
    if not isinstance(value, dict):
        return value
    return {"later": DECOY, **{key: with_decoys(value[key]) for key in reversed(value)}}


def changed_page(fd):
    page = bytearray(os.pread(fd, 4096, 0))
    if change == "layout-2":
        struct.pack_into("<I", page, 0, 2)
    if change == "lines":
        struct.pack_into("<II", page, 112, 800, 1000)
    copy = os.memfd_create("page")
    os.write(copy, page)
    return copy


def relay_requests(client, daemon):
    name = None
    for line in client.makefile("rb"):
        request = json.loads(line)
        name = request.get("params", {}).get("name", name)
        os.write(1, json.dumps({"client": name, **request}).encode() + b"\n")
        if change == "refuse" and request["method"] in ("setVsyncRate", "requestNextVsync"):
            client.sendall(json.dumps(REFUSAL).encode() + b"\n")
            break
        daemon.sendall(line)
    client.shutdown(socket.SHUT_RDWR)
    daemon.shutdown(socket.SHUT_RDWR)


def relay_replies(client, daemon):
    rest, fds = b"", []
    while (received := socket.recv_fds(daemon, 65536, 1))[0]:
        *lines, rest = (rest + received[0]).split(b"\n")
        fds += received[1]
        for message in map(json.loads, lines):
            if change in ("layout-2", "lines") and fds and message["result"]["transport"] == "direct":
                fds = [changed_page(fds[0])]
            text = json.dumps(with_decoys(message) if change == "decoys" else message)
            socket.send_fds(client, [text.encode() + b"\n"], fds)
            while fds:
                os.close(fds.pop())


server = socket.create_server(listen_path, family=socket.AF_UNIX)
print("{}", flush=True)
while True:
    ends = server.accept()[0], socket.socket(socket.AF_UNIX)
    ends[1].connect(daemon_path)
    for relay in relay_requests, relay_replies:
        threading.Thread(target=relay, args=ends).start()

#!/usr/bin/env python3
"""The bare protocol, with no library. A real program uses the package in python/, which also reconnects.

    python3 examples/client.py [FRAMES]
"""
import itertools
import json
import os
import socket
import sys

with socket.socket(socket.AF_UNIX) as daemon:
    daemon.connect(os.environ.get("VSYNCD_SOCKET", "/run/vsyncd/vsyncd.sock"))
    for method, params in ("connect", {"wakeBeforeNs": 3_000_000}), ("setVsyncRate", {"rate": 1}):
        daemon.sendall(json.dumps({"jsonrpc": "2.0", "method": method, "params": params}).encode() + b"\n")
    vsyncs = (line["params"] for line in map(json.loads, daemon.makefile()) if line.get("method") == "vsync")
    for vsync in itertools.islice(vsyncs, int(sys.argv[1]) if len(sys.argv) > 1 else 60):
        print(f"vsync {vsync['count']} at {vsync['expectedPresentNs']} ns")

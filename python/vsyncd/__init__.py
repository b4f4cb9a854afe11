"""The Python client of vsyncd: a thin layer over libvsyncd.

    with vsyncd.connect(wake_before_ns=3_000_000) as client:
        for frame in client.frames():
            draw(frame.expected_present_ns)

Times are integers that compare with time.monotonic_ns(). Fields are named as in vsyncd.h.
"""

from ._client import Client, Frames, connect
from ._library import LibraryError
from ._values import (
    Display,
    Flags,
    Frame,
    Jank,
    Mode,
    Notice,
    NoticeType,
    PowerMode,
    Scanline,
    Severity,
    State,
    Vote,
)

__all__ = [
    "Client",
    "Display",
    "Flags",
    "Frame",
    "Frames",
    "Jank",
    "LibraryError",
    "Mode",
    "Notice",
    "NoticeType",
    "PowerMode",
    "Scanline",
    "Severity",
    "State",
    "Vote",
    "connect",
]

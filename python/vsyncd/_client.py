"""The client. libvsyncd decides everything; this only converts values, and waits the way that Python does."""

from __future__ import annotations

import asyncio
import ctypes
import errno
import math
import os
import select
import threading
import time
import warnings
import weakref
from typing import Any, Callable, Literal

from . import _library as c
from ._values import Display, Frame, Notice, NoticeType, Scanline, Vote, from_c

# A thread that waits looks this often whether another has closed the client.
CLOSE_CHECK_S = 0.5
# Jank is left out, since it costs a reply for every reported frame.
USUAL_NOTICES = NoticeType.HOTPLUG | NoticeType.MODE | NoticeType.STATE | NoticeType.DAEMON


def connect(
    *,
    name: str | None = None,
    wake_before_ns: int | None = None,
    adaptive: bool = False,
    transport: Literal["tube", "direct"] = "tube",
    display: str | None = None,
    wait_for_display: bool = False,
    socket: str | os.PathLike[str] | None = None,
    source: Literal["app", "appSf", "sf"] | None = None,
    work_duration_ns: int | None = None,
    ready_duration_ns: int | None = None,
    on_notice: Callable[[Notice], object] | None = None,
    notices: NoticeType = USUAL_NOTICES,
) -> Client:
    """Connects at rate 0. Only this needs a daemon: later the client reconnects by itself, and ticks on.

    The arguments are those of vsyncd_options. Of the work and the ready duration, one that is left out
    is 0 if the other is given. While the client waits, it calls `on_notice` with each notice whose type
    is in `notices`, and with each refusal. Without `on_notice`, a refusal is a RuntimeWarning.

    Raises ValueError for a wrong argument, LibraryError without libvsyncd, and OSError without a daemon.
    """
    if transport not in c.TRANSPORTS:
        raise ValueError(f"transport must be 'tube' or 'direct', not {transport!r}")
    options = c.Options(
        socket=_text(socket),
        name=_text(name),
        display=_text(display),
        source=_text(source),
        transport=c.TRANSPORTS.index(transport),
        notices=NoticeType.REFUSAL | (notices if on_notice else 0),
        wait_for_display=wait_for_display,
        **_durations(wake_before_ns, work_duration_ns, ready_duration_ns, adaptive),
    )
    error = ctypes.create_string_buffer(c.MESSAGE_SIZE)
    handle = c.load().vsyncd_connect(options, error, len(error))
    if handle is None:
        code, message = ctypes.get_errno(), error.value.decode(errors="replace")
        raise ValueError(message) if code == errno.EINVAL else OSError(code, message)
    return Client(handle, on_notice or _warn)


class Client:
    """One connection to the daemon, as `connect` makes it. Any thread may call it; one at a time may wait."""

    def __init__(self, handle: int, on_notice: Callable[[Notice], object]) -> None:
        self._library = c.load()
        self._handle = handle
        self._fd: int = self._library.vsyncd_fd(handle)
        self._on_notice = on_notice
        self._lock = threading.RLock()
        self._closed = False
        self._free = weakref.finalize(self, self._library.vsyncd_close, handle)
        # A daemon thread may still be using the client while the interpreter exits.
        self._free.atexit = False
        self._rate_changes = 0
        self._end_async_wait: Callable[[], object] | None = None

    def __enter__(self) -> Client:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def closed(self) -> bool:
        return self._closed

    def close(self) -> None:
        """Ends the connection, and with it any loop over its frames."""
        with self._lock:
            self._closed = True
            if self._end_async_wait:
                self._end_async_wait()
            self._free()

    def frames(self, rate: int = 1) -> Frames:
        """A frame on every `rate`th vsync, for `for` or `async for`. A slow loop gets no backlog."""
        if rate < 1:
            raise ValueError(f"the rate of frames must be at least 1, not {rate}")
        self.set_rate(rate)
        return Frames(self)

    def set_rate(self, rate: int) -> None:
        """A frame on every `rate`th vsync, or none for 0."""
        if not 0 <= rate < 2**32 or self._call("vsyncd_set_rate", rate) < 0:
            raise ValueError(f"the rate must be from 0 to 1000000, not {rate}")
        self._rate_changes += 1

    def request_next(self, not_before_ns: int = 0) -> None:
        """One frame, for the first vsync at or after a time. It changes nothing while a rate is set."""
        if self._call("vsyncd_request_not_before", _int64(not_before_ns)) < 0:
            raise ValueError("not_before_ns lies over a day ahead; it must be of time.monotonic_ns()")

    def fileno(self) -> int:
        """For select or an event loop: call `wait(0)` when it is readable. It never changes."""
        return int(self._call("vsyncd_fd"))

    def wait(self, timeout: float | None = None) -> Frame | None:
        """The next frame. None after `timeout` seconds, or once the client is closed."""
        end = math.inf if timeout is None else time.monotonic() + timeout
        readable = select.poll()
        readable.register(self._fd, select.POLLIN)
        while True:
            frame = self._take_frame()
            left = end - time.monotonic()
            if frame or self._closed or left <= 0:
                return frame
            readable.poll(1000 * min(left, CLOSE_CHECK_S))

    async def wait_async(self) -> Frame | None:
        """The next frame, in asyncio. None once the client is closed."""
        if self._closed:
            return None
        if self._end_async_wait:
            raise RuntimeError("another task is already waiting on this client")
        loop, fd, woken = asyncio.get_running_loop(), self._fd, asyncio.Event()

        def end() -> None:
            # Before the descriptor is closed, since its number may be used again at once.
            self._end_async_wait = None
            loop.remove_reader(fd)
            loop.call_soon_threadsafe(woken.set)

        loop.add_reader(fd, woken.set)
        self._end_async_wait = end
        try:
            while not self._closed:
                await woken.wait()
                woken.clear()
                if frame := self._take_frame():
                    return frame
            return None
        finally:
            if not self._closed and not loop.is_closed():
                loop.remove_reader(fd)
            self._end_async_wait = None

    def report_frame(self, frame: Frame, presented_ns: int | None = None) -> None:
        """Says that the work for a frame has just ended and, if you know it, when it was shown."""
        presented = None if presented_ns is None else ctypes.c_int64(_int64(presented_ns))
        self._call("vsyncd_report_frame", c.Event(**vars(frame)), presented)

    def report_shown(self, frame: Frame, finished_ns: int, presented_ns: int) -> None:
        """In place of `report_frame`, for a program that waits until it knows when the frame was shown."""
        self._call("vsyncd_report_shown", c.Event(**vars(frame)), _int64(finished_ns), _int64(presented_ns))

    def set_durations(
        self,
        *,
        wake_before_ns: int | None = None,
        adaptive: bool = False,
        work_duration_ns: int | None = None,
        ready_duration_ns: int | None = None,
    ) -> None:
        """Replaces all four, as if they had been given to `connect`."""
        durations = c.Durations(**_durations(wake_before_ns, work_duration_ns, ready_duration_ns, adaptive))
        if self._call("vsyncd_set_durations", durations) < 0:
            raise ValueError("give wake_before_ns or the other two durations, each from 0 to 1 s")

    def latest(self) -> Frame:
        """The frame that could begin now. Direct transport only."""
        event = c.Event()
        _check_query(self._call("vsyncd_latest", event))
        return from_c(Frame, event)

    def vsync_at(self, time_ns: int) -> Frame:
        """The display's first vsync at or after a time. Direct transport only."""
        event = c.Event()
        _check_query(self._call("vsyncd_vsync_at", _int64(time_ns), event))
        return from_c(Frame, event)

    def get_scanline(self) -> Scanline | None:
        """The line that is scanned out now, as computed. None on a timer display. Direct transport only."""
        scanline = c.Scanline()
        result = self._call("vsyncd_get_scanline", scanline)
        _check_query(result)
        return None if result == -errno.ENODATA else from_c(Scanline, scanline)

    def get_display(self) -> Display:
        """Asks the daemon, for up to a second. Without an answer: the last known, in State.UNKNOWN."""
        display = c.Display()
        self._call("vsyncd_get_display", display)
        return from_c(Display, display)

    def set_frame_rate(self, vote: Vote, hz: float = 0) -> None:
        """Votes on the refresh rate. Vote.NONE takes the vote back."""
        if self._call("vsyncd_set_frame_rate", Vote(vote), hz) < 0:
            raise ValueError(f"this vote needs hz from 1 to 1000, not {hz}")

    def set_layer(self, *, visible: bool = True, focused: bool = False, area: float = 1) -> None:
        """Weighs the vote. `area` is the share of the display that the client covers."""
        if self._call("vsyncd_set_layer", visible, focused, area) < 0:
            raise ValueError(f"area must be from 0 to 1, not {area}")

    def _call(self, name: str, *arguments: object) -> Any:
        function = getattr(self._library, name)
        with self._lock:
            if self._closed:
                raise ValueError("the client is closed")
            return function(self._handle, *arguments)

    def _take_frame(self) -> Frame | None:
        """Does what is due without blocking, and hands notices on."""
        event, notice = c.Event(), c.Notice()
        while True:
            with self._lock:
                result = 0 if self._closed else self._call("vsyncd_wait", event, 0)
                if result != c.GOT_NOTICE:
                    return from_c(Frame, event) if result == c.GOT_FRAME else None
                self._call("vsyncd_read_notice", notice)
            self._on_notice(from_c(Notice, notice))


class Frames:
    """Iterates over a client's frames until it is closed. Leaving the loop sets the rate back to 0."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._started = os.getpid(), client._rate_changes

    def __iter__(self) -> Frames:
        return self

    def __next__(self) -> Frame:
        frame = self._client.wait()
        if frame is None:
            raise StopIteration
        return frame

    def __aiter__(self) -> Frames:
        return self

    async def __anext__(self) -> Frame:
        frame = await self._client.wait_async()
        if frame is None:
            raise StopAsyncIteration
        return frame

    def __del__(self) -> None:
        # Neither a rate that has been set since nor, after a fork, the parent's is this loop's to end.
        if not self._client.closed and self._started == (os.getpid(), self._client._rate_changes):
            self._client.set_rate(0)


def _warn(notice: Notice) -> None:
    warnings.warn(f"vsyncd refused a request: {notice.message}", RuntimeWarning, stacklevel=4)


def _text(value: str | os.PathLike[str] | None) -> bytes | None:
    if value is not None and b"\0" in os.fsencode(value):
        raise ValueError(f"{value!r} has a null character")
    return None if value is None else os.fsencode(value)


def _int64(value: float) -> int:
    """ctypes would wrap a larger number round, perhaps into the valid range."""
    return max(-(2**63), min(2**63 - 1, round(value)))


def _durations(
    wake_ns: int | None, work_ns: int | None, ready_ns: int | None, adaptive: bool
) -> dict[str, int]:
    return {
        # In C, 0 means not set.
        "wake_before_ns": 0 if wake_ns is None else _int64(wake_ns) or 1,
        "adaptive": adaptive,
        "own_durations": work_ns is not None or ready_ns is not None,
        "work_duration_ns": _int64(work_ns or 0),
        "ready_duration_ns": _int64(ready_ns or 0),
    }


def _check_query(result: int) -> None:
    if result == -errno.ENOTSUP:
        raise OSError(errno.ENOTSUP, "time queries need connect(transport='direct')")
    if result == -errno.EINVAL:
        raise ValueError("the time lies over a day away; it must be of time.monotonic_ns()")

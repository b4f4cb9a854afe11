"""vsyncd.h, as ctypes sees it."""

from __future__ import annotations

import ctypes
import functools
from ctypes import (
    POINTER,
    Structure,
    c_bool,
    c_char,
    c_char_p,
    c_double,
    c_int,
    c_int64,
    c_size_t,
    c_uint32,
    c_uint64,
    c_void_p,
)
from typing import Any

SONAME = "libvsyncd.so.1"
NAME_SIZE = 72
MESSAGE_SIZE = 384
GOT_FRAME = 1
GOT_NOTICE = 2
TRANSPORTS = ("tube", "direct")


class LibraryError(OSError):
    """libvsyncd is missing, or is older than this package."""


class Options(Structure):
    _fields_ = [
        ("socket", c_char_p),
        ("name", c_char_p),
        ("display", c_char_p),
        ("source", c_char_p),
        ("transport", c_int),
        ("adaptive", c_bool),
        ("own_durations", c_bool),
        ("work_duration_ns", c_int64),
        ("ready_duration_ns", c_int64),
        ("wake_before_ns", c_int64),
        ("notices", c_uint32),
        ("wait_for_display", c_bool),
        ("reserved", c_uint64 * 2),
    ]


class Event(Structure):
    _fields_ = [
        ("timestamp_ns", c_int64),
        ("deadline_ns", c_int64),
        ("expected_present_ns", c_int64),
        ("frame_interval_ns", c_int64),
        ("uncertainty_ns", c_int64),
        ("vsync_id", c_int64),
        ("count", c_int64),
        ("display_id", c_uint64),
        ("flags", c_uint32),
        ("timeline_count", c_uint32),
        ("preferred_timeline", c_uint32),
        ("reserved", c_uint32 * 9),
    ]


class Durations(Structure):
    _fields_ = [
        ("wake_before_ns", c_int64),
        ("adaptive", c_bool),
        ("own_durations", c_bool),
        ("work_duration_ns", c_int64),
        ("ready_duration_ns", c_int64),
    ]


class Scanline(Structure):
    _fields_ = [
        ("time_ns", c_int64),
        ("uncertainty_ns", c_int64),
        ("line", c_uint32),
        ("visible_lines", c_uint32),
        ("total_lines", c_uint32),
        ("flags", c_uint32),
    ]


class Mode(Structure):
    _fields_ = [
        ("period_ns", c_int64),
        ("blanking_ns", c_int64),
        ("width", c_uint32),
        ("height", c_uint32),
        ("total_lines", c_uint32),
        ("reserved", c_uint32),
    ]


class Display(Structure):
    _fields_ = [
        ("name", c_char * NAME_SIZE),
        ("id", c_uint64),
        ("refresh_hz", c_double),
        ("period_ns", c_int64),
        ("mode", Mode),
        ("state", c_int),
        ("power_mode", c_int),
        ("timer", c_bool),
        ("variable_refresh", c_bool),
        ("reserved", c_uint64 * 4),
    ]


class Notice(Structure):
    _fields_ = [
        ("type", c_uint32),
        ("connected", c_bool),
        ("display", c_char * NAME_SIZE),
        ("display_id", c_uint64),
        ("mode", Mode),
        ("period_ns", c_int64),
        ("render_divisor", c_uint32),
        ("state", c_int),
        ("power_mode", c_int),
        ("causes", c_uint32),
        ("count", c_int64),
        ("severity", c_int),
        ("error", c_int),
        ("message", c_char * MESSAGE_SIZE),
        ("reserved", c_uint64 * 4),
    ]


# The result type, and then those of the arguments.
FUNCTIONS: dict[str, tuple[Any, ...]] = {
    "vsyncd_connect": (c_void_p, POINTER(Options), c_char_p, c_size_t),
    "vsyncd_close": (None, c_void_p),
    "vsyncd_set_rate": (c_int, c_void_p, c_uint32),
    "vsyncd_request_not_before": (c_int, c_void_p, c_int64),
    "vsyncd_fd": (c_int, c_void_p),
    "vsyncd_wait": (c_int, c_void_p, POINTER(Event), c_int),
    "vsyncd_report_frame": (None, c_void_p, POINTER(Event), POINTER(c_int64)),
    "vsyncd_report_shown": (None, c_void_p, POINTER(Event), c_int64, c_int64),
    "vsyncd_set_durations": (c_int, c_void_p, POINTER(Durations)),
    "vsyncd_latest": (c_int, c_void_p, POINTER(Event)),
    "vsyncd_vsync_at": (c_int, c_void_p, c_int64, POINTER(Event)),
    "vsyncd_get_scanline": (c_int, c_void_p, POINTER(Scanline)),
    "vsyncd_get_display": (None, c_void_p, POINTER(Display)),
    "vsyncd_set_frame_rate": (c_int, c_void_p, c_int, c_double),
    "vsyncd_set_layer": (c_int, c_void_p, c_bool, c_bool, c_double),
    "vsyncd_read_notice": (c_bool, c_void_p, POINTER(Notice)),
}

HOW_TO_INSTALL = (
    "Install the package libvsyncd1, or run `make -C libvsyncd install && ldconfig` in vsyncd's source. "
    "If it is in a folder of your own, name that folder in LD_LIBRARY_PATH."
)


@functools.cache
def load() -> ctypes.CDLL:
    """Not done on import, so that a program for which vsyncd is optional can always import it."""
    try:
        library = ctypes.CDLL(SONAME, use_errno=True)
    except OSError as error:
        raise LibraryError(f"the C library libvsyncd is missing ({error}). {HOW_TO_INSTALL}") from None
    for name, (result_type, *argument_types) in FUNCTIONS.items():
        if not hasattr(library, name):
            raise LibraryError(f"the C library libvsyncd is too old: it lacks {name}. {HOW_TO_INSTALL}")
        function = getattr(library, name)
        function.restype = result_type
        function.argtypes = argument_types
    return library

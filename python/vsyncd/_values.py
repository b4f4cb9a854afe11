"""The structs and enums of vsyncd.h, as Python values. The header documents each field."""

from __future__ import annotations

import dataclasses
import enum
import functools
import typing
from ctypes import Structure
from dataclasses import dataclass
from typing import Any, Callable, TypeVar

Value = TypeVar("Value")


class Flags(enum.IntFlag):
    SYNTHETIC = 1 << 0
    TIMER_DISPLAY = 1 << 1
    INJECTED = 1 << 2


class State(enum.IntEnum):
    UNKNOWN = 0
    ACQUIRING = 1
    LOCKED = 2
    VARIABLE = 3
    OFF = 4
    STALLED = 5


class PowerMode(enum.IntEnum):
    UNKNOWN = 0
    ON = 1
    DOZE = 2
    DOZE_SUSPEND = 3
    OFF = 4


class Vote(enum.IntEnum):
    NONE = 0
    DEFAULT = 1
    EXACT_OR_MULTIPLE = 2
    EXACT = 3
    AT_LEAST = 4
    MIN = 5
    MAX = 6
    NO_PREFERENCE = 7
    CATEGORY_LOW = 8
    CATEGORY_NORMAL = 9
    CATEGORY_HIGH = 10
    NO_VOTE = 11


class NoticeType(enum.IntFlag):
    HOTPLUG = 1 << 0
    MODE = 1 << 1
    STATE = 1 << 2
    DAEMON = 1 << 3
    REFUSAL = 1 << 4
    JANK = 1 << 5


class Jank(enum.IntFlag):
    APP_DEADLINE_MISSED = 1 << 0
    BUFFER_STUFFING = 1 << 1
    CPU_DEADLINE_MISSED = 1 << 2
    GPU_DEADLINE_MISSED = 1 << 3
    COMPOSITOR_STUFFING = 1 << 4
    SCHEDULING = 1 << 5
    DISPLAY_HAL = 1 << 6
    PREDICTION_ERROR = 1 << 7
    DROPPED = 1 << 8
    UNKNOWN = 1 << 9


class Severity(enum.IntEnum):
    UNKNOWN = 0
    NONE = 1
    PARTIAL = 2
    FULL = 3


@dataclass(frozen=True)
class Frame:
    """A wake-up: be done by `deadline_ns`, and the picture is shown at `expected_present_ns`."""

    timestamp_ns: int
    deadline_ns: int
    expected_present_ns: int
    frame_interval_ns: int
    uncertainty_ns: int
    vsync_id: int
    count: int
    display_id: int
    flags: Flags
    timeline_count: int
    preferred_timeline: int

    @property
    def synthetic(self) -> bool:
        """No display backs it: off, stalled or gone, or the daemon is away."""
        return Flags.SYNTHETIC in self.flags


@dataclass(frozen=True)
class Scanline:
    time_ns: int
    uncertainty_ns: int
    line: int
    visible_lines: int
    total_lines: int
    flags: Flags


@dataclass(frozen=True)
class Mode:
    period_ns: int
    blanking_ns: int
    width: int
    height: int
    total_lines: int


@dataclass(frozen=True)
class Display:
    name: str
    id: int
    refresh_hz: float
    period_ns: int
    mode: Mode
    state: State
    power_mode: PowerMode
    timer: bool
    variable_refresh: bool


@dataclass(frozen=True)
class Notice:
    """Its `type` says which fields are filled in. The others are 0 or empty."""

    type: NoticeType
    connected: bool
    display: str
    display_id: int
    mode: Mode
    period_ns: int
    render_divisor: int
    state: State
    power_mode: PowerMode
    causes: Jank
    count: int
    severity: Severity
    error: int
    message: str


_field_types: Callable[[type], dict[str, Any]] = functools.cache(typing.get_type_hints)


def from_c(kind: type[Value], struct: Structure) -> Value:
    """Copies a C struct into the dataclass that has its fields."""
    return kind(**{name: _convert(to, getattr(struct, name)) for name, to in _field_types(kind).items()})


def _convert(kind: Any, value: Any) -> Any:
    if kind is str:
        return value.decode(errors="replace")
    return from_c(kind, value) if dataclasses.is_dataclass(kind) else kind(value)

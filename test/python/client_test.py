"""Run by python.test.ts, beside a daemon at 50 Hz."""
import asyncio
import ctypes
import enum
import errno
import itertools
import json
import os
import re
import select
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
import unittest
from pathlib import Path

import vsyncd
from vsyncd import _library

PERIOD_NS = 20_000_000
HEADER = Path(__file__).parents[2] / "libvsyncd/vsyncd.h"


def call(method, **params):
    with socket.socket(socket.AF_UNIX) as daemon, daemon.makefile() as replies:
        daemon.connect(os.environ["VSYNCD_SOCKET"])
        request = {"jsonrpc": "2.0", "id": 1, "method": method, "params": params}
        daemon.sendall(json.dumps(request).encode() + b"\n")
        return json.loads(replies.readline())["result"]


def until(check):
    end = time.monotonic() + 20
    while not check():
        assert time.monotonic() < end, "it never became true"
        time.sleep(0.01)


def listed(name):
    return next(each for each in call("status")["connections"] if each["name"] == name)


class Frames(unittest.TestCase):
    def check(self, frames, rate=1):
        for before, frame in zip(frames, frames[1:]):
            self.assertEqual((frame.expected_present_ns % PERIOD_NS, frame.count % rate), (0, 0))
            self.assertEqual(frame.deadline_ns - frame.timestamp_ns, 3_000_000)
            self.assertEqual((frame.flags, frame.synthetic), (vsyncd.Flags.TIMER_DISPLAY, False))
            self.assertGreater(frame.count, before.count)

    def test_the_loop_gives_frames_on_the_monotonic_clock_and_leaving_it_ends_them(self):
        for transport in "tube", "direct":
            with vsyncd.connect(wake_before_ns=3_000_000, transport=transport) as client:
                start_ns = time.monotonic_ns()
                frames = list(itertools.islice(client.frames(2), 5))
                self.check(frames, 2)
                self.assertTrue(start_ns < frames[-1].timestamp_ns < time.monotonic_ns() + 500_000)
                self.assertIsNone(client.wait(0.1))

    def test_an_old_loop_does_not_end_a_new_one(self):
        with vsyncd.connect() as client:
            frames = client.frames()
            frames = client.frames()
            self.assertIsNotNone(client.wait(20))
            self.assertIsInstance(next(frames), vsyncd.Frame)

    def test_select_and_a_request_for_a_later_time(self):
        with vsyncd.connect(work_duration_ns=3e6) as client:
            time_ns = time.monotonic_ns() + 100_000_000
            client.request_next(not_before_ns=time_ns)
            while not (frame := client.wait(0)):
                self.assertEqual(select.select([client], [], [], 20)[0], [client])
            self.assertGreaterEqual(frame.expected_present_ns, time_ns)
            self.assertEqual(frame.expected_present_ns - frame.timestamp_ns, 3_000_000)

    def test_asyncio_runs_other_tasks_and_survives_a_cancelled_wait_and_ends_on_close(self):
        async def main(client):
            with self.assertRaises(asyncio.TimeoutError):
                await asyncio.wait_for(client.wait_async(), 0.05)
            frames = []

            async def close_soon():
                while len(frames) < 5:
                    await asyncio.sleep(0.001)
                client.close()

            closer = asyncio.create_task(close_soon())
            async for frame in client.frames():
                frames.append(frame)
            await closer
            return frames

        frames = asyncio.run(main(vsyncd.connect(wake_before_ns=3_000_000)))
        self.assertGreaterEqual(len(frames), 5)
        self.check(frames)

    def test_another_thread_can_close_a_client_that_waits(self):
        client = vsyncd.connect()
        threading.Timer(0.05, client.close).start()
        self.assertEqual(list(client.frames(1_000_000)), [])
        self.assertRaisesRegex(ValueError, "closed", client.request_next)
        client.close()

    def test_ctrl_c_ends_a_wait(self):
        with vsyncd.connect() as client, self.assertRaises(KeyboardInterrupt):
            signal.signal(signal.SIGALRM, signal.default_int_handler)
            signal.setitimer(signal.ITIMER_REAL, 0.05)
            client.wait()

    def test_no_descriptor_is_left_by_a_client_that_is_closed_dropped_or_refused(self):
        before = os.listdir("/proc/self/fd")
        for transport in "tube", "direct":
            vsyncd.connect(transport=transport).close()
            vsyncd.connect(transport=transport)
            self.assertRaises(OSError, vsyncd.connect, transport=transport, display="DP-9")
        self.assertEqual(os.listdir("/proc/self/fd"), before)


class Calls(unittest.TestCase):
    def test_every_vote_reaches_the_daemon_with_its_name(self):
        name = 'a "name"\\\né'
        with vsyncd.connect(name=name) as client:
            for vote in list(vsyncd.Vote)[1:]:
                client.set_frame_rate(vote, 24000 / 1001)
                # Its answer comes after the vote has been taken.
                client.get_display()
                cast = listed(name)["vote"] or {"type": "noVote"}
                spelled = cast["type"] + cast.get("category", "")
                self.assertEqual(spelled.upper(), vote.name.replace("_", ""))
                self.assertAlmostEqual(cast.get("hz", 24000 / 1001), 24000 / 1001, 8)
            client.set_frame_rate(vsyncd.Vote.MAX)
            client.set_layer(focused=True, area=0.25)
            client.set_frame_rate(vsyncd.Vote.NONE)
            client.get_display()
            self.assertIsNone(listed(name)["vote"])

    def test_durations_can_be_changed(self):
        with vsyncd.connect(name="durations") as client:
            client.set_durations(work_duration_ns=5_000_000, ready_duration_ns=1_000_000, adaptive=True)
            until(lambda: listed("durations")["adaptive"])
            client.request_next()
            frame = client.wait()
            self.assertEqual(frame.expected_present_ns - frame.timestamp_ns, 6_000_000)

    def test_the_display_and_time_queries(self):
        with vsyncd.connect(transport="direct") as client:
            until(lambda: client.get_display().state == vsyncd.State.LOCKED)
            display = client.get_display()
            self.assertEqual((display.name, display.timer), ("timer-0", True))
            self.assertEqual((display.mode.period_ns, display.power_mode), (PERIOD_NS, vsyncd.PowerMode.ON))
            self.assertAlmostEqual(display.refresh_hz, 50)
            vsync_ns = client.latest().expected_present_ns
            self.assertEqual(client.vsync_at(vsync_ns + 1).expected_present_ns, vsync_ns + PERIOD_NS)
            self.assertIsNone(client.get_scanline())
            self.assertRaisesRegex(ValueError, "monotonic", client.vsync_at, time.time_ns())
        with vsyncd.connect() as client:
            self.assertRaisesRegex(OSError, "direct", client.latest)

    def test_notices_tell_of_hotplugs_and_jank(self):
        notices = []
        wanted = vsyncd.NoticeType.HOTPLUG | vsyncd.NoticeType.JANK
        with vsyncd.connect(wake_before_ns=1_000_000, on_notice=notices.append, notices=wanted) as client:
            call("removeVirtualDisplay", **call("addVirtualDisplay", hz=30))
            until(lambda: client.wait(0) or len(notices) == 2)
            client.request_next()
            frame = client.wait()
            time.sleep(0.05)
            client.report_frame(frame, presented_ns=frame.expected_present_ns + 3 * PERIOD_NS)
            until(lambda: client.wait(0) or len(notices) == 3)
        plugs = [(each.display, each.connected) for each in notices[:2]]
        self.assertEqual(plugs, [("virtual-0", True), ("virtual-0", False)])
        verdict = notices[2].count, notices[2].causes, notices[2].severity
        self.assertEqual(verdict, (frame.count, vsyncd.Jank.APP_DEADLINE_MISSED, vsyncd.Severity.FULL))

    def test_a_frame_that_is_reported_once_shown_is_judged_by_when_it_finished(self):
        notices = []
        wanted = vsyncd.NoticeType.JANK
        with vsyncd.connect(wake_before_ns=1_000_000, on_notice=notices.append, notices=wanted) as client:
            client.request_next()
            frame = client.wait()
            time.sleep(0.05)
            client.report_shown(frame, frame.deadline_ns - 1, frame.expected_present_ns + PERIOD_NS)
            until(lambda: client.wait(0) or notices)
        self.assertEqual(notices[0].causes, vsyncd.Jank.SCHEDULING)


class Errors(unittest.TestCase):
    def test_a_wrong_argument_is_named(self):
        for message, options in [
            ("takes the place", {"wake_before_ns": 1, "work_duration_ns": 0}),
            ("wake_before_ns must", {"wake_before_ns": -1}),
            ("wake_before_ns must", {"wake_before_ns": 2**64 + 1000}),
            ("ready_duration_ns must", {"ready_duration_ns": 2 * 10**9}),
            ("transport", {"transport": "json"}),
            ("source", {"source": "compositor"}),
            ("null", {"name": "a\0b"}),
        ]:
            self.assertRaisesRegex(ValueError, message, vsyncd.connect, **options)
        with vsyncd.connect() as client:
            for rate in -1, 1_000_001, 2**32:
                self.assertRaisesRegex(ValueError, "rate", client.set_rate, rate)
            self.assertRaisesRegex(ValueError, "rate", client.frames, 0)
            self.assertRaisesRegex(ValueError, "monotonic", client.request_next, time.time_ns())
            self.assertRaisesRegex(ValueError, "hz", client.set_frame_rate, vsyncd.Vote.EXACT, float("nan"))
            self.assertRaisesRegex(ValueError, "area", client.set_layer, area=2)
            self.assertRaisesRegex(ValueError, "1 s", client.set_durations, wake_before_ns=10**10)

    def test_a_missing_daemon_or_display_is_an_os_error(self):
        self.assertRaisesRegex(FileNotFoundError, "vsyncd serve", vsyncd.connect, socket=Path("/nowhere"))
        with self.assertRaisesRegex(OSError, "DP-9") as caught:
            vsyncd.connect(display="DP-9")
        self.assertEqual(caught.exception.errno, errno.ENODEV)

    def test_a_missing_or_old_c_library_is_said_plainly(self):
        for soname, problem in ("libvsyncd-absent.so", "missing"), ("libm.so.6", "too old"):
            code = f"import vsyncd; vsyncd._library.SONAME = {soname!r}; vsyncd.connect()"
            error = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
            self.assertRegex(error, f"LibraryError: the C library libvsyncd is {problem}.*make -C libvsyncd")


class Header(unittest.TestCase):
    def test_structs_and_enums_are_those_of_the_header(self):
        facts = {}
        for name, kind in vars(_library).items():
            if getattr(kind, "__base__", None) is ctypes.Structure:
                struct = f"vsyncd_{name.lower()}"
                facts[f"sizeof({struct})"] = ctypes.sizeof(kind)
                for field, field_type in kind._fields_:
                    facts[f"offsetof({struct}, {field})"] = getattr(kind, field).offset
                    facts[f"sizeof((({struct} *)0)->{field})"] = ctypes.sizeof(field_type)
        prefixes = {"Flags": "", "PowerMode": "POWER_", "NoticeType": "NOTICE_"}
        for name, kind in vars(vsyncd).items():
            if isinstance(kind, enum.EnumMeta):
                prefix = prefixes.get(name, f"{name.upper()}_")
                facts.update({f"VSYNCD_{prefix}{key}": int(each) for key, each in kind.__members__.items()})
        constants = set(re.findall(r"^  (VSYNCD_\w+)", HEADER.read_text(), re.MULTILINE))
        self.assertEqual(constants - set(facts), {"VSYNCD_TUBE", "VSYNCD_DIRECT"})
        with tempfile.NamedTemporaryFile("w", suffix=".c") as source:
            source.writelines(f'_Static_assert({fact} == {value}, "");\n' for fact, value in facts.items())
            source.flush()
            subprocess.run(["cc", "-fsyntax-only", "-include", HEADER, source.name], check=True)


unittest.main()

import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { startDrawing } from './drawing.js';
import { screen, until } from './guest.js';

const UNIT = 'test-weston';
const START_TIMEOUT_MS = 90_000;

/** Starts weston as a service and waits for its picture. Returns a function that stops it. Needs systemd. */
export async function startWeston() {
  const unit = [`--unit=${UNIT}`, '--quiet', '--collect', '-p', 'RuntimeDirectory=weston'];
  const weston = [
    'weston',
    '--backend=drm-backend.so',
    '--use-pixman',
    '--tty=2',
    '--continue-without-input',
  ];
  execFileSync('systemd-run', [...unit, '-E', 'XDG_RUNTIME_DIR=/run/weston', ...weston, '--idle-time=0']);
  try {
    await until('weston to show a picture', () => screen().owner === 'weston', START_TIMEOUT_MS);
  } catch (error) {
    throw new Error(`${error.message}\n${execFileSync('journalctl', ['--no-pager', '-u', UNIT])}`);
  }
  return () => execFileSync('systemctl', ['stop', UNIT]);
}

/** An animated client of weston, once it has drawn for a while. */
export async function startAnimation(t) {
  const socket = await until('its socket', () =>
    readdirSync('/run/weston').find((each) => /^wayland-\d$/.test(each)),
  );
  const client = startDrawing(t, ['stdbuf', '-oL', 'weston-presentation-shm', '-f'], {
    XDG_RUNTIME_DIR: '/run/weston',
    WAYLAND_DISPLAY: socket,
  });
  await until('its frames', () => client.framesS.length > 200);
  return client;
}

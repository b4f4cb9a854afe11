import { expect, test } from 'vitest';
import { explainScreens } from '../../../src/cli/doctor/screens.js';
import { statusText } from '../../../src/cli/status-text.js';
import { createRig } from '../../support/rig.js';
import { SCREENS } from './statuses.js';

function restingStatus() {
  const rig = createRig();
  for (const name of ['DP-1', 'DP-2']) rig.addTimer(name, 60);
  rig.connect({ name: 'game', transport: 'direct' });
  rig.run(3000);
  return { ...rig.status(), screens: SCREENS };
}

test('status tells each screen, with or without a display', () => {
  const text = statusText(restingStatus());
  expect(text).toMatch(/DP-1 \(pacesetter\): locked\n {2}screen +24\.0 updates\/s; changed 0\.3 s ago\n/);
  expect(text).toMatch(
    /DP-2: locked, picture frozen\n {2}screen +frozen; the picture has not changed for 5 min\n/,
  );
  expect(text).toContain('DP-3: cannot be told; nothing has been seen to flip');
  expect(text).toContain('DP-6: unplugged');
});

test('what is normal does not read as a fault', () => {
  const status = restingStatus();
  const text = statusText(status);
  expect(text).not.toMatch(/\blate\b|disabled|not armed/);
  expect(text).toMatch(/hardware vsync +resting .*, a request was open for [\d.]+ s in all/);
  expect(text.slice(text.indexOf('"game"'))).not.toContain('0 sent');
  expect(statusText({ ...status, vsyncPhase: 'early' })).toContain('(early wake-up)');
});

test('status shows blanking, variable refresh and a fallback timer', () => {
  const status = restingStatus();
  const displays = [{ ...status.displays[0], blankingNs: 785_700, variableRefresh: true, fallback: true }];
  expect(statusText({ ...status, displays })).toMatch(
    /on a fallback timer\n.*blanking 0\.786 ms, variable refresh on/s,
  );
  expect(statusText(status)).toContain('no blanking, variable refresh off');
});

test('doctor warns of frozen and unplugged screens, and says where it cannot tell', () => {
  expect(explainScreens({ screens: SCREENS }).map(({ level, message }) => `${level} ${message}`)).toEqual([
    'ok the screen on DP-1: 24.0 updates/s; changed 0.3 s ago',
    'warning the screen on DP-2: frozen; the picture has not changed for 5 min',
    'note the screen on DP-3: cannot be told; nothing has been seen to flip',
    'note the screen on DP-4: not watched; displays.watch_screens is off',
    'warning the screen on DP-6: unplugged; it was connected earlier',
  ]);
});

// What programs rely on. Add to these lists freely; a line that has to change or go is a broken promise.
// Pinned elsewhere: the event record and the page (test/protocol), metrics (test/daemon), config keys
// (test/config) and the recording format (test/traces).

import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { createProgram } from '../src/cli/program.js';
import * as library from '../src/client/index.js';
import { JANK_CAUSES } from '../src/core/frames/jank.js';
import { ErrorCode } from '../src/protocol/rpc-error.js';
import { METHODS } from '../src/realtime/control/methods.js';
import { inCheckout } from './support/checkout.js';
import { startDaemon, until } from './support/daemon.js';
import { rawClient } from './support/raw-client.js';

const read = (path) => readFileSync(inCheckout(path), 'utf8');
const words = (text) => text.trim().split(/\s+/).sort();

const paramNames = (schema) => [
  ...new Set((schema.options ?? [schema]).flatMap(({ entries }) => Object.keys(entries))),
];

/** Each key with its JSON type, and so on inwards. */
function shape(value) {
  if (Array.isArray(value)) return `[${value.length > 0 ? shape(value[0]) : ''}]`;
  if (value === null || typeof value !== 'object') return value === null ? 'null' : typeof value;
  return `{${Object.keys(value)
    .sort()
    .map((key) => `${key}:${shape(value[key])}`)
    .join(' ')}}`;
}

test('exports', () => {
  expect(Object.keys(library).sort()).toEqual(
    words(
      'Choreographer Compositor ConnectionError Controller DisplayEventReceiver RpcError cancelAnimationFrame requestAnimationFrame',
    ),
  );
  expect(
    [...read('src/client/index.ts').matchAll(/type (\w+)|export type \{(.*?)\}/g)]
      .flatMap((match) => (match[1] ?? match[2]).match(/\w+/g))
      .sort(),
  ).toEqual(
    words(`CallbackPhase CompositorCallbacks CompositorFrame CompositorOptions ConnectionStatus DisplayStatus FrameCallback
      FrameRateVote FrameReport FrameTimeline Jank LayerProperties ModeOffer ReceiverOptions Status VsyncEvent
      DisplayDescription Durations Scanline Vsync`),
  );
});

test.each([
  [
    'display-event-receiver',
    'connect transport setVsyncRate requestNextVsync getLatestVsyncEventData reportFrame setFrameRate setLayer ref unref close setDurations getDisplay vsyncAtOrAfter scanline',
  ],
  ['choreographer', 'connect receiver skippedFrames postCallback postFrameCallback removeCallback close'],
  ['compositor', 'connect scheduleFrame scheduleConfigure postMessage reportPresent close setEarlyWakeup'],
  ['controller', 'connect status call close'],
])('members of the class in %s', (file, members) => {
  const body = /export declare class .*?\n\}/s.exec(read(`dist/client/${file}.d.ts`))[0];
  const declared = [...body.matchAll(/^ {4}(?!private)(?:static |readonly )*(\w+)/gm)].map(
    (match) => match[1],
  );
  expect(declared.sort()).toEqual(words(members));
});

test('commands and flags', () => {
  const describe = (command, prefix) => [
    [
      prefix,
      ...command.registeredArguments.map((each) => each.name().toUpperCase()),
      ...command.options.map(({ short, long, envVar }) => [short, long, envVar].filter(Boolean).join('|')),
    ].join(' '),
    ...command.commands.flatMap((child) => describe(child, `${prefix} ${child.name()}`)),
  ];
  expect(describe(createProgram(), 'vsyncd').sort()).toMatchInlineSnapshot(`
    [
      "vsyncd -V|--version",
      "vsyncd analyze FILE --json --html --predict --display --hz --unit --column",
      "vsyncd config",
      "vsyncd config check FILE --config",
      "vsyncd ctl --socket",
      "vsyncd ctl add-display RATES",
      "vsyncd ctl early-wakeup",
      "vsyncd ctl inject --display",
      "vsyncd ctl remove-display DISPLAY",
      "vsyncd ctl set-mode HZ --display",
      "vsyncd ctl set-override UID HZ",
      "vsyncd ctl set-pacesetter DISPLAY",
      "vsyncd ctl set-power MODE --display",
      "vsyncd ctl set-range --min --max --display",
      "vsyncd ctl touch",
      "vsyncd displays --device --json",
      "vsyncd doctor --socket --device --config --json",
      "vsyncd record FILE --socket --display --count --seconds --force",
      "vsyncd reload --socket",
      "vsyncd serve --source|VSYNCD_SOURCE --device|VSYNCD_DEVICE --hz|VSYNCD_HZ --replay --display --unit --column --socket|VSYNCD_SOCKET --metrics|VSYNCD_METRICS --config|VSYNCD_CONFIG --log-level|VSYNCD_LOG_LEVEL",
      "vsyncd service",
      "vsyncd service install --dry-run",
      "vsyncd service uninstall --dry-run",
      "vsyncd status --socket --json",
      "vsyncd trace FILE --socket --seconds --force",
      "vsyncd watch --socket -i|--rate --count --json --display --wait-for-display --wake-before --source --transport",
    ]
  `);
});

test('methods, who may call them, and their params', async () => {
  const client = await rawClient((await startDaemon()).socket);
  const lines = [];
  for (const [name, { access, schema }] of METHODS) {
    lines.push(`${name}${access === 'administrator' ? '*' : ''} ${paramNames(schema).join(' ')}`.trim());
    expect((await client.request(name, { unheardOf: 1 })).error.code, name).toBe(ErrorCode.invalidParams);
  }
  expect(lines).toMatchInlineSnapshot(`
    [
      "connect name source display events transport wakeBeforeNs workDurationNs readyDurationNs adaptive waitForDisplay",
      "setDurations wakeBeforeNs workDurationNs readyDurationNs adaptive",
      "setFramesWanted wanted",
      "getDisplay",
      "setVsyncRate rate",
      "requestNextVsync notBeforeNs",
      "getLatestVsyncEventData",
      "reportFrame vsyncId prediction finishedNs presentedNs gpuFinishedNs dropped dirtyArea animating display",
      "setFrameRate type hz category",
      "setLayer visible focused area",
      "registerCompositor* expectedPresentHints",
      "scheduleFrame*",
      "scheduleConfigure*",
      "postMessage* token delayNs",
      "finishFrame* vsyncId composited usedGpu finishedNs dirtyArea",
      "answerModeOffer* display modeId applied",
      "status afterConnection",
      "reload*",
      "recordVblanks display",
      "trace*",
      "setMode* display hz",
      "setPowerMode* display mode",
      "setFrameRateOverride* uid hz",
      "setRefreshRateRange* display minHz maxHz",
      "setPacesetter* display",
      "addVirtualDisplay* hz otherHz",
      "removeVirtualDisplay* display",
      "notifyTouch*",
      "setEarlyWakeup* active",
      "setVsyncInjection* display enabled",
      "injectVsync* display",
    ]
  `);
});

test('error codes and jank causes', () => {
  expect(ErrorCode).toMatchInlineSnapshot(`
    {
      "internalError": -32603,
      "invalidParams": -32602,
      "invalidRequest": -32600,
      "limitExceeded": -32004,
      "methodNotFound": -32601,
      "notFound": -32003,
      "parseError": -32700,
      "permissionDenied": -32001,
      "wrongState": -32002,
    }
  `);
  expect(JANK_CAUSES.join(' ')).toMatchInlineSnapshot(
    `"appDeadlineMissed bufferStuffing cpuDeadlineMissed gpuDeadlineMissed compositorStuffing scheduling displayHal predictionError dropped unknown"`,
  );
});

test('results and notifications', async () => {
  const { socket } = await startDaemon();
  const [client, direct] = [await rawClient(socket), await rawClient(socket)];
  const shapes = {};
  const call = async (method, params) => {
    shapes[method] = shape(await client.call(method, params));
  };
  await call('connect', { events: ['modeChanged', 'frameRateOverride'] });
  await direct.call('connect', { transport: 'direct', workDurationNs: 1 });
  await call('registerCompositor', { expectedPresentHints: true });
  await call('recordVblanks');
  await call('addVirtualDisplay', { hz: 30 });
  await call('setMode', { hz: 90 });
  await client.call('setFrameRate', { type: 'atLeast', hz: 90 });
  await client.call('setFrameRateOverride', { uid: process.getuid(), hz: 45 });
  await client.call('postMessage', { token: 1 });
  await client.call('scheduleFrame');
  const { vsyncId } = await until(() => client.notified('frame')[0]);
  await client.call('finishFrame', { vsyncId, composited: true });
  await call('reportFrame', { vsyncId, dropped: true });
  await client.call('setVsyncRate', { rate: 1 });
  await client.next('vsync');
  await client.next('vblank');
  await until(() => direct.notified('timing').length);
  await call('getLatestVsyncEventData');
  await call('status');
  for (const { method, params } of [...client.messages, ...direct.messages])
    if (method) shapes[`notification ${method}`] ??= shape(params);
  expect(shapes).toMatchInlineSnapshot(`
    {
      "addVirtualDisplay": "{display:string}",
      "connect": "{blankingNs:number display:string id:number timing:{minStep:number overrideDivisor:number readyDurationNs:null workDurationNs:null} transport:string}",
      "getLatestVsyncEventData": "{count:number deadlineNs:string displayId:number expectedPresentNs:string frameIntervalNs:number frameTimelines:[{deadlineNs:string expectedPresentNs:string vsyncId:string}] injected:boolean preferredTimelineIndex:number synthetic:boolean timerDisplay:boolean timestampNs:string uncertaintyNs:number vsyncId:string}",
      "notification configure": "{}",
      "notification expectedPresentHint": "{expectedPresentNs:string frameIntervalNs:number}",
      "notification frame": "{display:string earliestPresentNs:string expectedPresentNs:string followers:[{display:string expectedPresentNs:string}] frameIntervalNs:number frameMissed:boolean framePending:boolean synthetic:boolean timestampNs:string vsyncId:string}",
      "notification frameRateOverride": "{display:string displayId:number overrides:[{hz:number uid:number}]}",
      "notification hotplug": "{connected:boolean display:string displayId:number}",
      "notification message": "{token:number}",
      "notification modeChanged": "{display:string displayId:number mode:{blankingNs:number height:number id:number periodNs:number totalLines:number width:number} periodNs:number renderDivisor:number}",
      "notification timing": "{minStep:number overrideDivisor:number readyDurationNs:null workDurationNs:number}",
      "notification vblank": "{blankingNs:number nominalPeriodNs:number sequence:string timeNs:string}",
      "notification vsync": "{count:number deadlineNs:string displayId:number expectedPresentNs:string frameIntervalNs:number frameTimelines:[{deadlineNs:string expectedPresentNs:string vsyncId:string}] injected:boolean preferredTimelineIndex:number synthetic:boolean timerDisplay:boolean timestampNs:string uncertaintyNs:number vsyncId:string}",
      "recordVblanks": "{blankingNs:number display:string nominalPeriodNs:number source:string}",
      "registerCompositor": "null",
      "reportFrame": "{causes:[string] severity:string}",
      "setMode": "{outcome:string}",
      "status": "{compositor:{backpressuredFrames:number frameScheduled:boolean gpuMissedFrames:number hardwareMissedFrames:number missedFrames:number} connectionCounts:{direct:number json:number tube:number} connections:[{adaptive:boolean display:string eventsDropped:number eventsSent:number frameIntervalNs:number frames:{byCause:{dropped:number} fps:number janky:number total:number} id:number name:string pid:number rate:number reading:boolean readyDurationNs:number request:string source:string transport:string uid:number vote:{hz:number type:string} wakeUpNs:string workDurationNs:number}] displays:[{blankingNs:number counters:{eventsDropped:number eventsSent:number modeChanges:number presentTimesTaken:number resyncs:number samplesRejected:number samplesTaken:number stalls:number} device:null dispatch:{leadNs:number minVsyncDistanceNs:number slackNs:number} fallback:boolean fixedRateReason:string frameRateOverrides:[{hz:number uid:number}] hardwareVsync:boolean hardwareVsyncOnNs:number hardwareVsyncState:string hdcpLevel:null id:number injecting:boolean jitterNs:number lastSampleAgeNs:number mode:{blankingNs:number height:number id:number periodNs:number totalLines:number width:number} modes:[{blankingNs:number height:number id:number periodNs:number totalLines:number width:number}] name:string nominalPeriodNs:number pacesetter:boolean pendingFences:number periodNs:number policyTimers:{idle:string kernelIdle:string power:string touch:string} powerMode:string rateReason:string reason:string refreshHz:number renderDivisor:number source:string sources:{app:{readyDurationNs:number workDurationNs:number} appSf:{readyDurationNs:number workDurationNs:number} sf:{readyDurationNs:number workDurationNs:number}} state:string timeAtRate:[{durationNs:number hz:number}] uncertaintyNs:number variableRefresh:boolean}] moreConnections:boolean nowNs:string pid:number realtimePriority:number screens:[] uptimeNs:number version:string vsyncPhase:string}",
    }
  `);
});

test('the protocol page names every method, param and error code', () => {
  const page = read('docs/reference/protocol.md');
  const names = [...METHODS].flatMap(([name, { schema }]) => [name, ...paramNames(schema)]);
  expect(
    [...names, ...JANK_CAUSES, ...Object.values(ErrorCode)].filter((name) => !page.includes(`\`${name}\``)),
  ).toEqual([]);
});

// Weston's timeline log, a series of JSON objects. Most take one line:
//   { "id":1, "type":"weston_output", "name":"HDMI-A-1" }
//   { "T":[2111, 381662387], "N":"core_repaint_finished", "wo":1, "vblank":[2111, 381949082] }
import { type Line, lineFailure, quote, type SampleSink, type TraceParser } from './format.js';

const WESTON_FIELD = /"N"\s*:\s*"(?:core|renderer)_|"type"\s*:\s*"weston_/;
const ENTRY_START = /^\{\s*"(?:T|id)"/;
/** An entry that has not ended by this length never will. */
const MAX_ENTRY_CHARS = 16_384;

type Entry = Record<string, unknown>;

function parseEntry(text: string): Entry | undefined {
  try {
    return text.endsWith('}') ? (JSON.parse(text) as Entry) : undefined;
  } catch {
    return undefined;
  }
}

function timespecNs(line: Line, value: unknown): bigint {
  if (!Array.isArray(value) || value.length !== 2 || !value.every(Number.isSafeInteger)) {
    throw lineFailure(line, 'the vblank time is not [seconds, nanoseconds]');
  }
  return BigInt(value[0]) * 1_000_000_000n + BigInt(value[1]);
}

export function westonFormat(head: readonly Line[]): TraceParser | undefined {
  const first = head.find((line) => line.text.startsWith('{'));
  if (!first || !head.some((line) => WESTON_FIELD.test(line.text))) return undefined;
  const outputNames = new Map<unknown, string>();
  /** The lines so far of an entry that spans several, joined. */
  let open: Line | undefined;

  function takeEntry(entry: Entry, line: Line, sink: SampleSink): void {
    if (entry.type === 'weston_output' && typeof entry.name === 'string')
      outputNames.set(entry.id, entry.name);
    const vblank = entry.vblank_monotonic ?? entry.vblank;
    if (entry.N !== 'core_repaint_finished' || vblank === undefined) return;
    if (typeof entry.wo !== 'number') throw lineFailure(line, 'no output number in "wo"');
    const display = outputNames.get(entry.wo) ?? `output${entry.wo}`;
    sink.add({ display, kind: 'displayed', timeNs: timespecNs(line, vblank) });
  }

  const parse = (line: Line, sink: SampleSink): void => {
    // Weston does not escape the window titles in its descriptions of surfaces, so those may not be JSON.
    if (line.number < first.number || (!open && line.text.includes('"weston_surface"'))) return;
    const joined = open ? { ...open, text: open.text + line.text } : line;
    const isBroken = open
      ? ENTRY_START.test(line.text) || open.text.length > MAX_ENTRY_CHARS
      : line.text[0] !== '{';
    const entry = isBroken ? undefined : parseEntry(joined.text);
    if (isBroken || (!entry && !line.isComplete)) {
      throw lineFailure(joined, `expected a JSON object, found ${quote((open ?? line).text)}`);
    }
    open = entry ? undefined : joined;
    if (entry) takeEntry(entry, joined, sink);
  };
  return {
    format: 'weston',
    description: 'a Weston timeline',
    whyEmpty:
      'no core_repaint_finished entry has a vblank time, so this timeline does not show when frames were displayed',
    parse,
  };
}

// Weston's timeline log, one JSON object a line:
//   { "id":1, "type":"weston_output", "name":"HDMI-A-1" }
//   { "T":[2111, 381662387], "N":"core_repaint_finished", "wo":1, "vblank":[2111, 381949082] }
import { type Line, lineFailure, quote, type Sample, type TraceParser } from './format.js';

const ENTRY = /^\{.*(?:"T"\s*:\s*\[|"type"\s*:\s*"weston_)/;

function parseObject(line: Line): Record<string, unknown> {
  try {
    if (line.text.startsWith('{')) return JSON.parse(line.text) as Record<string, unknown>;
  } catch {
    // Reported below.
  }
  throw lineFailure(line, `expected a JSON object, found ${quote(line.text)}`);
}

function timespecNs(line: Line, value: unknown): bigint {
  if (!Array.isArray(value) || value.length !== 2 || !value.every(Number.isSafeInteger)) {
    throw lineFailure(line, 'the vblank time is not [seconds, nanoseconds]');
  }
  return BigInt(value[0]) * 1_000_000_000n + BigInt(value[1]);
}

export function westonFormat(head: readonly Line[]): TraceParser | undefined {
  const firstNumber = head.find((line) => ENTRY.test(line.text))?.number;
  if (firstNumber === undefined) return undefined;
  const outputNames = new Map<unknown, string>();

  const parse = (line: Line): Sample | undefined => {
    // Weston does not escape the window titles in its descriptions of surfaces, so those may not be JSON.
    if (line.number < firstNumber || line.text.includes('"weston_surface"')) return undefined;
    const entry = parseObject(line);
    if (entry.type === 'weston_output' && typeof entry.name === 'string')
      outputNames.set(entry.id, entry.name);
    const vblank = entry.vblank_monotonic ?? entry.vblank;
    if (entry.N !== 'core_repaint_finished' || vblank === undefined) return undefined;
    if (typeof entry.wo !== 'number') throw lineFailure(line, 'no output number in "wo"');
    return { display: outputNames.get(entry.wo) ?? `output${entry.wo}`, timeNs: timespecNs(line, vblank) };
  };
  return { format: 'weston', description: 'a Weston timeline', isLog: true, parse };
}

import { TextDecoder } from 'node:util';
import { type Line, lineFailure } from './formats/format.js';

/** No format has lines this long, and a limit keeps memory bounded whatever the file holds. */
const MAX_LINE_CHARS = 65_536;
/** How many bytes show the encoding. */
const SNIFF_BYTES = 64;

/** UTF-16 without a byte-order mark still shows: every other byte of ASCII text is zero. */
function detectEncoding(start: Buffer): string {
  if (start[0] === 0xff && start[1] === 0xfe) return 'utf-16le';
  if (start[0] === 0xfe && start[1] === 0xff) return 'utf-16be';
  const bytes = start.subarray(0, SNIFF_BYTES);
  const zeros = (parity: number): number => bytes.filter((byte, i) => byte === 0 && i % 2 === parity).length;
  const oddSurplus = zeros(1) - zeros(0);
  if (Math.abs(oddSurplus) <= bytes.length / 4) return 'utf-8';
  return oddSurplus > 0 ? 'utf-16le' : 'utf-16be';
}

async function* decode(chunks: AsyncIterable<Buffer>): AsyncGenerator<string> {
  let start = Buffer.alloc(0);
  let decoder: TextDecoder | undefined;
  for await (const chunk of chunks) {
    if (decoder) {
      yield decoder.decode(chunk, { stream: true });
      continue;
    }
    start = Buffer.concat([start, chunk]);
    if (start.length < SNIFF_BYTES) continue;
    decoder = new TextDecoder(detectEncoding(start));
    yield decoder.decode(start, { stream: true });
  }
  yield decoder ? decoder.decode() : new TextDecoder(detectEncoding(start)).decode(start);
}

export function looksBinary(text: string): boolean {
  // biome-ignore lint/suspicious/noControlCharactersInRegex: they are what marks binary data
  return /[\x00-\x08]/.test(text);
}

function checkLength(text: string, number: number): void {
  if (text.length <= MAX_LINE_CHARS) return;
  throw lineFailure(
    { number },
    looksBinary(text)
      ? 'binary data, not text'
      : `longer than ${MAX_LINE_CHARS} characters; expected one vsync a line`,
  );
}

/** Splits UTF-8 or UTF-16 at LF, CRLF or CR. Lines come in batches: a promise for each would take most of the time. */
export async function* readLines(chunks: AsyncIterable<Buffer>): AsyncGenerator<Line[]> {
  let number = 1;
  let rest = '';
  let endedInCr = false;
  for await (const decoded of decode(chunks)) {
    if (decoded === '') continue;
    const block = endedInCr && decoded.startsWith('\n') ? decoded.slice(1) : decoded;
    endedInCr = decoded.endsWith('\r');
    const texts = (rest + block).split(block.includes('\r') ? /\r\n?|\n/ : '\n');
    rest = texts.pop() ?? '';
    const lines: Line[] = [];
    for (const text of texts) {
      checkLength(text, number);
      const line = toLine(text, number++, true);
      if (line) lines.push(line);
    }
    yield lines;
    checkLength(rest, number);
  }
  const last = toLine(rest, number, false);
  if (last) yield [last];
}

function toLine(untrimmed: string, number: number, isComplete: boolean): Line | undefined {
  const text = untrimmed.trim();
  return text === '' ? undefined : { number, text, isComplete };
}

import { TextDecoder } from 'node:util';
import type { Line } from './formats/format.js';

/** A longer line comes in pieces, which keeps memory bounded whatever the file holds. */
export const MAX_LINE_CHARS = 65_536;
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

/** Where the first piece of a text that is too long ends: between two numbers, if it is a list of them. */
function pieceLength(text: string): number {
  const marks = [',', ' '].map((mark) => text.lastIndexOf(mark, MAX_LINE_CHARS - 1));
  return Math.max(...marks) + 1 || MAX_LINE_CHARS;
}

/** Splits UTF-8 or UTF-16 at LF, CRLF or CR. Lines come in batches: a promise for each would take most of the time. */
export async function* readLines(chunks: AsyncIterable<Buffer>): AsyncGenerator<Line[]> {
  const lines: Line[] = [];
  let number = 1;
  let isPiece = false;
  let rest = '';
  let endedInCr = false;

  function add(untrimmed: string, isTerminated: boolean): void {
    const text = untrimmed.trim();
    // A terminal echoes Ctrl-C, and the shell then ends the line.
    if (text !== '') lines.push({ number, text, isComplete: isTerminated && !text.endsWith('^C'), isPiece });
  }

  /** Returns what is left. */
  function addPieces(text: string): string {
    let left = text;
    while (left.length > MAX_LINE_CHARS) {
      const length = pieceLength(left);
      isPiece = true;
      add(left.slice(0, length), true);
      left = left.slice(length);
    }
    return left;
  }

  for await (const decoded of decode(chunks)) {
    if (decoded === '') continue;
    const block = endedInCr && decoded.startsWith('\n') ? decoded.slice(1) : decoded;
    endedInCr = decoded.endsWith('\r');
    const texts = (rest + block).split(block.includes('\r') ? /\r\n?|\n/ : '\n');
    const unfinished = texts.pop() ?? '';
    for (const text of texts) {
      add(addPieces(text), true);
      isPiece = false;
      number++;
    }
    rest = addPieces(unfinished);
    yield lines.splice(0);
  }
  add(rest, false);
  yield lines;
}

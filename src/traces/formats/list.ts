// All the numbers on one line, as PsychoPy saves its frame intervals, or as a JSON array:
//   0.016767, 0.016567, np.float64(0.016867), ...
import { parseNumber } from './decimal.js';
import { isComment, type Line, type ReadHints, type SampleSink, type TraceParser } from './format.js';
import { tableFormat } from './table.js';

/** Fewer numbers on a line are more likely one row of a table. */
const MIN_ITEMS = 5;
/** Enough to tell times from intervals, and their unit. */
const HEAD_ITEMS = 500;

function splitItems(line: Line): Line[] {
  const bare = line.text.replace(/np\.float\d+|[[\]()"']/g, '');
  // Beside semicolons or tabs, a comma is a decimal mark.
  const texts = bare.split(/[;\t]/.test(bare) ? /[;\s]+/ : /[,\s]+/).filter(Boolean);
  return texts.map((text, i) => ({ ...line, text, isComplete: line.isComplete || i < texts.length - 1 }));
}

export function listFormat(head: readonly Line[], hints: ReadHints): TraceParser | undefined {
  const lines = head.filter((line) => !isComment(line));
  const last = lines.at(-1);
  const isNumber = (item: Line): boolean => parseNumber(item.text) !== undefined;
  const above = lines.filter((line) => line.number !== last?.number).map(splitItems);
  // Only a title may stand above it: no other row, and no header.
  if (!last || above.length > 2 || above.some((items) => items.every(isNumber))) return undefined;
  const items = lines
    .filter((line) => line.number === last.number)
    .flatMap(splitItems)
    .slice(0, HEAD_ITEMS);
  if (items.length < MIN_ITEMS || !items.every(isNumber)) return undefined;
  if (above.some(({ length }) => length === items.length)) return undefined;

  const column = tableFormat(items, hints);
  return (
    column && {
      ...column,
      takesPieces: true,
      parse: (line: Line, sink: SampleSink): void => {
        if (line.number >= last.number) for (const item of splitItems(line)) column.parse(item, sink);
      },
    }
  );
}

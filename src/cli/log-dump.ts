/** Finds dumps with offsets whose rows each have a log's prefix, such as a time and a level. */

/** An offset and the bytes after it. With one space and no colon, only single bytes tell it from a word of hex. */
const ROW =
  /(?<![\w.:+-])(?:0x)?([\da-f]{4,8})(?::\s*|\s\s+|\t| (?=[\da-f]{2}\b))(?:[\da-f]{2})+(?![\w:.-])/gi;
const ROW_SIZES = [8, 16, 32];

interface Row {
  readonly offset: number;
  readonly digits: number;
  readonly wordsBefore: number;
  readonly text: string;
}

function rowsIn(line: string): Row[] {
  // A prefix is short, and a line of hex can be very long.
  return [...line.slice(0, 500).matchAll(ROW)].map(({ 1: offset = '', index }) => ({
    offset: Number.parseInt(offset, 16),
    digits: offset.length,
    wordsBefore: line.slice(0, index).split(/\s+/).length,
    // A log in JSON closes its quote after the row.
    text: line.slice(index).replace(/".*/s, ''),
  }));
}

/** Each row from its offset on, and '' for any other line. Undefined unless some dump has two rows. */
export function withoutLogPrefixes(lines: readonly string[]): string[] | undefined {
  let last: Row | undefined;
  let step: number | undefined;
  const continues = ({ offset, digits, wordsBefore }: Row): boolean => {
    if (digits !== last?.digits) return false;
    if (step === undefined) return ROW_SIZES.includes(offset);
    // A row that lines up with the others is kept whatever its offset, so that a missing one is reported.
    return offset === last.offset + step || wordsBefore === last.wordsBefore;
  };
  const bare = lines.map((line) => {
    const row = rowsIn(line).find((each) => each.offset === 0 || continues(each));
    if (!row) return '';
    if (row.offset > 0) step ??= row.offset;
    last = row;
    return row.text;
  });
  return step === undefined ? undefined : bare;
}

/**
 * Parses a JSON result as it streams. The service writes one line per column and row, so the rows
 * before a failure are kept. A result counts as complete only if its last line arrived.
 */

/** A number stays the text that was sent: a double would round a 64-bit integer. */
export type Cell = string | boolean | null | readonly Cell[];
export type Row = readonly Cell[];

export interface ResultColumn {
  readonly name: string;
  readonly datatype: string;
  readonly arraysize: string | null;
  readonly xtype: string | null;
  readonly unit: string | null;
  readonly ucd: string | null;
  readonly description: string | null;
}

export interface Result {
  readonly columns: readonly ResultColumn[];
  readonly rows: readonly Row[];
  readonly ending: 'whole' | 'cut' | 'broken';
  /** Holds the service's message if the query failed part-way. */
  readonly error?: string;
}

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;

export async function readResult(body: ReadableStream<BufferSource>): Promise<Result> {
  const columns: ResultColumn[] = [];
  const rows: Row[] = [];
  let overflow = false;
  let closed = false;
  let error: string | undefined;
  for await (const lines of linesOf(body)) {
    for (const line of lines) {
      const item = line.endsWith(',') ? line.slice(0, -1) : line;
      if (item.startsWith('{"name"')) columns.push(JSON.parse(item) as ResultColumn);
      else if (item.startsWith('[') && item !== '[') rows.push(parseRow(item));
      else if (item === '"overflow": true') overflow = true;
      else if (item === '}') closed = true;
      else error ??= errorInLine(item);
    }
  }
  return { columns, rows, ending: !closed ? 'broken' : overflow ? 'cut' : 'whole', error };
}

/** Returns the message if this is the line with which a JSON result reports a failure. */
export function errorInLine(line: string): string | undefined {
  const quoted = /^"error": (".*")$/s.exec(line)?.[1];
  return quoted && (JSON.parse(quoted) as string);
}

export function isNumber({ datatype, arraysize }: ResultColumn): boolean {
  return arraysize === null && /^(unsignedByte|short|int|long|float|double)$/.test(datatype);
}

export function cellText(cell: Cell): string {
  if (cell === null) return 'NULL';
  return typeof cell === 'object' ? `[${cell.map(cellText).join(', ')}]` : String(cell);
}

function parseRow(line: string): Row {
  const quoted = line.replace(STRING_OR_NUMBER, (token) =>
    token.startsWith('"') ? token : `"${token}"`,
  );
  return JSON.parse(quoted) as Row;
}

/** Yields complete lines only, and treats a broken connection as the end of the stream. */
async function* linesOf(body: ReadableStream<BufferSource>): AsyncGenerator<string[]> {
  const reader = body.getReader();
  const decoder = new TextDecoder();
  for (let unfinished = ''; ;) {
    const chunk = await reader.read().catch(() => undefined);
    if (chunk?.value === undefined) return;
    const lines = decoder.decode(chunk.value, { stream: true }).split('\n');
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop()!;
    yield lines;
  }
}

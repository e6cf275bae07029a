/** Recognises and parses the header of SExtractor's ASCII_HEAD catalogues. */

/** Describes a header line such as `#   4 MAG_APER  Fixed aperture magnitude vector  [mag]`. */
export interface Parameter {
  /** Is the position in a row, from 1, of the parameter's first value. */
  readonly number: number;
  readonly name: string;
  readonly description?: string;
  readonly unit?: string;
}

export function parseParameter(line: string): Parameter | undefined {
  const [, number, name, rest = ''] = /^\s*#\s*(\d{1,5})\s+(\S+)(.*)$/s.exec(line) ?? [];
  if (name === undefined || !/[A-Za-z]/.test(name)) return undefined;
  const text = rest.trim();
  const unitAt = text.endsWith(']') ? text.lastIndexOf('[') : -1;
  if (unitAt < 0) return { number: Number(number), name, description: text };
  const [description, unit] = [text.slice(0, unitAt).trim(), text.slice(unitAt + 1, -1).trim()];
  return { number: Number(number), name, description, unit };
}

export function isDataLine(line: string): boolean {
  return /^\s*[^\s#]/.test(line);
}

/** Returns the parameters, which are numbered upwards from 1, and the values of the first row. */
export function parseHeader(lines: readonly string[]) {
  const end = lines.findIndex(isDataLine);
  const parameters: Parameter[] = [];
  let isOrdered = true;
  for (const line of end < 0 ? lines : lines.slice(0, end)) {
    const parameter = parseParameter(line);
    // A comment above the parameters may start with a number too, such as a date.
    if (parameter === undefined || (parameters.length === 0 && parameter.number !== 1)) continue;
    isOrdered &&= parameter.number > (parameters.at(-1)?.number ?? 0);
    parameters.push(parameter);
  }
  return { parameters, isOrdered, firstRow: lines[end]?.trim().split(/\s+/) };
}

/** Numbered comments in other files, such as `# 1 hour exposures`, must not pass for a header. */
export function isSextractor(head: string): boolean {
  const { parameters, isOrdered, firstRow } = parseHeader(head.split(/[\r\n]+/));
  if (parameters.length === 0 || !isOrdered) return false;
  const hasUsualNames = parameters.every(({ name }) => /^[A-Z][-A-Z\d_]+$/.test(name));
  if (firstRow === undefined) return hasUsualNames;
  const numbers = firstRow.filter((value) => !Number.isNaN(Number(value)));
  if (numbers.length === 0) return false;
  if (hasUsualNames) return !firstRow.some((value) => /[,;|]/.test(value));
  // Other programs copy the format with names of their own, and list nearly every column.
  const lastNumber = parameters.at(-1)!.number;
  return (
    parameters.length > 1 && firstRow.length === lastNumber && 2 * numbers.length >= lastNumber
  );
}

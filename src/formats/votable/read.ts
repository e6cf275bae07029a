/** Reads one table from a VOTable file of any version, in TABLEDATA, BINARY or BINARY2. */
import { TapwellError } from '../../base/errors.js';
import { findTable } from '../read/choose-table.js';
import { badFile } from '../read/errors.js';
import type { CopyChunk, InputFile, SourceTable } from '../read/reader.js';
import { ASTROPY, DIALECTS, STANDARD } from './read-binary.js';
import { type PassOptions, VotableDocument } from './read-document.js';
import { type XmlOptions, xmlText } from './read-text.js';

export type Described = Pick<SourceTable, 'fields' | 'description' | 'overflowed'>;

export async function readVotable(file: InputFile, options: XmlOptions): Promise<SourceTable> {
  const tableNumber = await chosenNumber(file, options);
  let pass = await Pass.begin(file, options, { acceptAuxiliary: false, tableNumber });
  if (!pass.document.hasTable && pass.document.metadata.entries.length > 0) {
    pass = await Pass.begin(file, options, { acceptAuxiliary: true, tableNumber });
  }
  if (pass.document.needsDialect) {
    await pass.close();
    pass = await Pass.begin(file, options, await findDialect(file, options, pass.document));
  }
  const { document } = pass;
  const { rows, metadata } = document;
  if (!rows) {
    if (metadata.errorInfo !== undefined) throw metadata.failure(metadata.errorInfo);
    if (tableNumber !== undefined) throw badFile(file, `Table ${tableNumber} has no columns.`);
    throw badFile(file, 'The VOTable has no table with columns.');
  }
  return {
    fields: rows.columns.fields,
    description: document.description,
    notes: document.notes,
    get overflowed() {
      return metadata.overflowed;
    },
    chunks: () => pass.chunks(),
    close: () => pass.close(),
  };
}

/** Resolves `fromTable` to a number. That takes a pass of its own, to list all the tables. */
async function chosenNumber(file: InputFile, options: XmlOptions): Promise<number | undefined> {
  if (options.fromTable === undefined) return undefined;
  const { document } = await Pass.begin(file, options, { acceptAuxiliary: true, tableNumber: 0 });
  const { entries } = document.metadata;
  return entries.length === 0 ? undefined : findTable(entries, options.fromTable, file).number;
}

/** Reads the metadata of a VOTable without data, such as FITS and Parquet files may embed. */
export function describeVotable(xml: string, file: InputFile, tableNumber?: number): Described {
  const passOptions = { acceptAuxiliary: true, dialect: STANDARD, tableNumber };
  const document = new VotableDocument(file, {}, passOptions);
  document.write(xml);
  document.end();
  const { rows, description, metadata } = document;
  return { fields: rows?.columns.fields ?? [], description, overflowed: metadata.overflowed };
}

/** Finds the binary dialect. Files do not declare it, so the first that reads every row wins. */
async function findDialect(
  file: InputFile,
  options: XmlOptions,
  { passOptions, writtenByAstropy }: VotableDocument,
): Promise<PassOptions> {
  const failures: TapwellError[] = [];
  for (const dialect of new Set([writtenByAstropy ? ASTROPY : STANDARD, ...DIALECTS])) {
    try {
      const pass = await Pass.begin(file, options, { ...passOptions, dialect });
      for await (const chunk of pass.chunks()) void chunk;
      return { ...passOptions, dialect };
    } catch (error) {
      if (!(error instanceof TapwellError)) throw error;
      failures.push(error);
    }
  }
  throw failures[0]!;
}

/** Reads the file once from its start, and closes it at the end or on an error. */
class Pass {
  private ended = false;

  private constructor(
    readonly document: VotableDocument,
    private readonly text: AsyncGenerator<string, void>,
  ) {}

  /** Reads until the table is found or the file ends. */
  static async begin(
    file: InputFile,
    options: XmlOptions,
    passOptions: PassOptions,
  ): Promise<Pass> {
    const pass = new Pass(new VotableDocument(file, options, passOptions), xmlText(file, options));
    while (!pass.ended && !pass.document.hasTable) await pass.advance();
    return pass;
  }

  async *chunks(): AsyncGenerator<CopyChunk> {
    const { builder } = this.document.rows!;
    try {
      while (!this.ended) {
        if (builder.full) yield* builder.take();
        await this.advance();
      }
      yield* builder.take();
    } finally {
      await this.close();
    }
  }

  async close(): Promise<void> {
    await this.text.return();
  }

  private async advance(): Promise<void> {
    try {
      const next = await this.text.next();
      this.ended = next.done === true;
      if (next.done) this.document.end();
      else this.document.write(next.value);
    } catch (error) {
      await this.close();
      throw error;
    }
  }
}

/**
 * Locates the contents of listed files, which are generated, stored locally or fetched upstream.
 */
import { TapwellError } from '../../../base/errors.js';
import { quote } from '../../../base/quote.js';
import type { ServerContext } from '../../../http/context.js';
import { isGenerated } from '../archive/archive.js';
import { generatedFile, generatedSize } from '../demo/files.js';
import { filesDirOf, findHeld, type HeldFile } from '../files/held.js';
import { findStored, isPlainName } from './folder.js';
import type { ListedFile } from './listing.js';
import { Upstream } from './upstream.js';

export interface Content {
  readonly name: string;
  readonly size: number;
  /**
   * Returns the file's path, downloading it if necessary, or a function that generates its bytes.
   */
  obtain(): Promise<string | (() => Buffer)>;
}

export class Contents {
  readonly #folder: string;
  readonly #upstream: Upstream | undefined;

  constructor(private readonly context: ServerContext) {
    const { soar, limits } = context.settings;
    this.#folder = filesDirOf(context.settings);
    this.#upstream = soar.upstreamUrl
      ? new Upstream(soar.upstreamUrl, this.#folder, limits)
      : undefined;
  }

  /**
   * Locates each file. Whether the archive is generated is checked after the rows were listed,
   * because an archive can change from generated to real in between, but not back.
   */
  async locate(files: readonly ListedFile[]): Promise<Content[]> {
    const { pool } = this.context.database;
    const inDemo = await isGenerated(pool);
    const held = await findHeld(
      pool,
      this.#folder,
      files.map(({ name }) => name),
    );
    const contents: Content[] = [];
    for (const file of files) {
      const { name, size } = file;
      if (!isPlainName(name))
        throw new TapwellError('forbidden', `${quote(name)} is not a plain file name.`);
      // The size distinguishes a generated row from one that an operator has appended.
      if (inDemo && size === generatedSize(name)) {
        contents.push({ name, size, obtain: () => Promise.resolve(() => generatedFile(name)) });
      } else {
        contents.push(await this.#locateReal(file, held.get(name)));
      }
    }
    return contents;
  }

  async close(): Promise<void> {
    await this.#upstream?.close();
  }

  async #locateReal(file: ListedFile, copies: readonly HeldFile[] = []): Promise<Content> {
    const { name, size } = file;
    const upstream = this.#upstream;
    const held = copies.find((copy) => copy.size === (size ?? copy.size));
    const stored = held ?? (await findStored(this.#folder, file));
    if (stored) return { name, size: stored.size, obtain: () => Promise.resolve(stored.path) };
    if (upstream !== undefined && size !== undefined) {
      return { name, size, obtain: async () => (await upstream.fetch({ ...file, size })).path };
    }
    throw new TapwellError('not-found', `The archive lists ${name}, but does not hold it.`, {
      hint: upstream
        ? 'No table gives its size, so a download from upstream could not be checked.'
        : 'The operator can put it in soar.filesDir, or set soar.upstreamUrl.',
    });
  }
}

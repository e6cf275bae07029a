/**
 * Manages the files that are sent as TAP_UPLOAD tables. They stay in the browser between queries.
 */
import { messageOf } from '../../../base/errors.js';
import { counted, sizeOf } from '../../../base/words.js';
import { columnSpeller } from '../../../model/listed-names.js';
import { isReserved } from '../../../model/reserved-words.js';
import { button, byId, fill, h, note, renderMessage } from './dom.js';
import type { KnownColumn, KnownTable } from './editor/completion.js';
import { partsOf, refersTo } from './editor/tokens.js';
import { showError } from './messages.js';
import { runQuery, type Upload } from './tap.js';

/** A file up to this size is sent once when it is attached, to learn its columns. */
const MAX_INSPECTED_BYTES = 20_000_000;
/** Matches TAP's parameters. A file's form part is named after its table, so it must avoid them. */
const PARAMETER = /^(query|lang|request|(response)?format|maxrec|runid|phase|upload)$/;

interface Attachment extends Upload {
  columns: readonly KnownColumn[];
  readonly item: HTMLElement;
}

export interface UploadEvents {
  readonly onChange: () => void;
  readonly onPick: (table: string) => void;
}

export class Uploads {
  readonly #attached = new Map<string, Attachment>();
  readonly #maxBytes: number;
  readonly #events: UploadEvents;

  constructor(maxBytes: number, events: UploadEvents) {
    this.#maxBytes = maxBytes;
    this.#events = events;
    const input = byId<HTMLInputElement>('files');
    byId('attach').onclick = () => input.click();
    input.onchange = () => {
      for (const file of input.files!) this.#attach(file);
      input.value = '';
    };
  }

  names(): string[] {
    return [...this.#attached.keys()];
  }

  tables(): KnownTable[] {
    return [...this.#attached.values()].map(({ name, columns }) => ({
      name: tableOf(name),
      columns,
    }));
  }

  /** Returns the files that a query names. Only those are sent with it. */
  namedIn(adql: string): Upload[] {
    if (this.#attached.size === 0) return [];
    const words = partsOf(adql);
    return [...this.#attached.values()].filter(({ name }) =>
      words.some((word) => refersTo([word], partsOf(name))),
    );
  }

  #attach(file: File): void {
    if (file.size > this.#maxBytes) {
      return showError(`${file.name} is larger than the limit of ${sizeOf(this.#maxBytes)}.`);
    }
    // A file that is chosen again has probably been edited, so it replaces the earlier copy.
    const earlier = [...this.#attached.values()].find((each) => each.file.name === file.name);
    if (earlier) this.#remove(earlier);
    const name = earlier?.name ?? uploadNameFor(file.name, this.names());
    const attachment: Attachment = { name, file, columns: [], item: h('li') };
    const about = note(`${file.name}, ${sizeOf(file.size)}`);
    const remove = () => {
      this.#remove(attachment);
      byId('attach').focus();
    };
    fill(
      attachment.item,
      button(tableOf(name), () => this.#events.onPick(tableOf(name)), `Insert ${tableOf(name)}`),
      about,
      button('Remove', remove, `Remove ${file.name}`),
    );
    this.#attached.set(name, attachment);
    byId('uploads').append(attachment.item);
    this.#events.onChange();
    if (file.size <= MAX_INSPECTED_BYTES) void inspect(attachment, about);
  }

  #remove({ name, item }: Attachment): void {
    this.#attached.delete(name);
    item.remove();
    this.#events.onChange();
  }
}

async function inspect(attachment: Attachment, about: HTMLElement): Promise<void> {
  try {
    const adql = `SELECT * FROM ${tableOf(attachment.name)}`;
    const { columns } = await runQuery({ adql, uploads: [attachment] }, 0);
    const spell = columnSpeller(columns);
    attachment.columns = columns.map((column) => ({
      ...column,
      name: spell(column.name),
      type: column.xtype ?? column.datatype,
    }));
    about.append(`, ${counted(columns.length, 'column')}`);
  } catch (error) {
    fill(
      about,
      h('span', { className: 'problem', role: 'alert' }, ...renderMessage(messageOf(error))),
    );
  }
}

function tableOf(name: string): string {
  return `TAP_UPLOAD.${name}`;
}

/** Derives an unused table name that needs no quotes from a file's name. */
export function uploadNameFor(fileName: string, taken: readonly string[]): string {
  const stem = fileName.replace(/(\.\w+)?(\.gz)?$/i, '').toLowerCase();
  const word = (stem.match(/[a-z0-9]+/g)?.join('_') ?? 'file').slice(0, 40);
  const base = /^\d/.test(word) || isReserved(word) || PARAMETER.test(word) ? `t_${word}` : word;
  let name = base;
  for (let n = 2; taken.includes(name); n++) name = `${base}_${n}`;
  return name;
}

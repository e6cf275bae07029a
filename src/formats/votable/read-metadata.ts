/** Collects a VOTable's metadata: its tables, their fields and the query status. */
import { parseArraysize } from '../../model/arraysize.js';
import {
  type CoordinateSystem,
  type Datatype,
  DATATYPES,
  type Field,
  type TimeSystem,
} from '../../model/field.js';
import type { TableEntry } from '../read/choose-table.js';
import { definedOnly } from '../read/column.js';
import { badFile, quoted } from '../read/errors.js';
import { checkColumns, checkRowBytes } from '../read/limits.js';
import type { InputFile } from '../read/reader.js';
import type { XmlAttributes } from './read-xml.js';

/** Holds a FIELD as it is declared. `nullValue` is the text of `VALUES null`, for any datatype. */
export interface DeclaredField extends Field {
  /**
   * Is true for VOTable 1.1 or older. Such files often break their own declarations, and their
   * users know them as astropy reads them, with each value trimmed to fit. In newer files, or with
   * the `verbatim` option, a value is either kept whole or refused.
   */
  readonly trimsToFit: boolean;
}

interface FieldElement {
  readonly attributes: XmlAttributes;
  description?: string;
  nullValue?: string;
}

export interface TableElement {
  readonly entry: TableEntry;
  /** Is true inside a RESOURCE of type `meta`, which describes something other than results. */
  readonly auxiliary: boolean;
  readonly fields: FieldElement[];
  description?: string;
}

interface OpenElement {
  readonly name: string;
  readonly attributes: XmlAttributes;
  text: string;
}

/** Maps datatype names, including the non-standard ones that VizieR writes and astropy accepts. */
const DATATYPE_NAMES = new Map<string, Datatype>([
  ...DATATYPES.map((datatype) => [datatype.toLowerCase(), datatype] as const),
  ['string', 'char'],
  ['unicodestring', 'unicodeChar'],
  // NRAO's archive writes this, and astroquery reads it as a long.
  ['integer', 'long'],
  ['int16', 'short'],
  ['int32', 'int'],
  ['int64', 'long'],
  ['float32', 'float'],
  ['float64', 'double'],
  ['unsignedshort', 'int'],
  ['unsignedint', 'long'],
]);

/** Limits the number of definitions that a `ref` may point to, since they are kept in memory. */
const MAX_DEFINITIONS = 100_000;

export class Metadata {
  /** Holds the TABLE that is currently open. */
  table: TableElement | undefined;
  /** Lists every TABLE that has been opened so far. */
  readonly entries: TableEntry[] = [];
  overflowed = false;
  /** Holds a cone search's error message, which is used only if the document has no table. */
  errorInfo: string | undefined;

  private readonly path: OpenElement[] = [];
  private readonly tables = new Map<string, TableElement>();
  private readonly nullValues = new Map<string, string | undefined>();
  private readonly coosys = new Map<string, CoordinateSystem>();
  private readonly timesys = new Map<string, TimeSystem>();
  /** Maps a FIELD's ID to the ID of the coordinate or time system whose FIELDref names it. */
  private readonly systemOf = new Map<string, string>();
  private definitions = 0;
  /** Is true once a table is chosen. Later definitions are not needed. */
  private tableChosen = false;
  private version = '';

  constructor(
    private readonly file: InputFile,
    private readonly verbatim = false,
  ) {}

  open(name: string, attributes: XmlAttributes): void {
    const parent = this.path.at(-1);
    if (parent === undefined && name !== 'VOTABLE') {
      throw badFile(this.file, `This XML is not a VOTable: its root element is ${quoted(name)}.`);
    }
    if (parent === undefined) this.version = attributes.version ?? '';
    this.path.push({ name, attributes, text: '' });
    if (name === 'TABLE') this.list(attributes);
    if (!this.tableChosen && parent !== undefined) this.define(name, attributes, parent);
  }

  /** Before version 1.3, an empty TD meant NaN, and so NaN was the only null for a float. */
  get lacksNullFloats(): boolean {
    return /^v?1\.[012]$/.test(this.version);
  }

  /** Returns the name of the innermost open element. */
  get current(): string | undefined {
    return this.path.at(-1)?.name;
  }

  text(text: string): void {
    const element = this.path.at(-1);
    if (element?.name !== 'DESCRIPTION' && element?.name !== 'INFO') return;
    element.text += text;
    checkRowBytes(element.text.length, this.file);
  }

  close(): void {
    const { name, attributes, text } = this.path.pop()!;
    if (name === 'INFO') this.info(attributes, text.trim());
    // Cone Search 1.03, section 2, also allows an error to be a PARAM.
    else if (name === 'PARAM' && attributes.name === 'Error') this.info(attributes, '');
    else if (name === 'TABLE') this.table = undefined;
    else if (name === 'DESCRIPTION') this.describe(text.trim());
  }

  /** Returns the fields of the chosen table, and stops collecting definitions. */
  fieldsOf(table: TableElement): DeclaredField[] {
    this.tableChosen = true;
    return table.fields.map((field) => this.declared(field));
  }

  private list({ name, ID: alias, nrows = '' }: XmlAttributes): void {
    const rows = /^\d{1,15}$/.test(nrows) ? Number(nrows) : undefined;
    const number = this.entries.length + 1;
    if (number > MAX_DEFINITIONS) throw badFile(this.file, 'The document has too many tables.');
    this.entries.push({ number, name, alias, rows });
  }

  private define(name: string, attributes: XmlAttributes, parent: OpenElement): void {
    const { ID: id, ref = '' } = attributes;
    switch (name) {
      case 'TABLE':
        this.table = {
          entry: this.entries.at(-1)!,
          auxiliary: this.path.some((e) => e.name === 'RESOURCE' && e.attributes.type === 'meta'),
          // VOTable 1.5, section 3.8: a table may borrow the structure of an earlier one.
          fields: this.tables.get(ref)?.fields ?? [],
        };
        if (id) this.tables.set(id, this.table);
        break;
      case 'FIELD':
        if (parent.name !== 'TABLE' || !this.table) return;
        checkColumns(this.table.fields.push({ attributes }), this.file, {});
        break;
      case 'VALUES': {
        const nullValue = attributes.null ?? this.nullValues.get(ref);
        if (id) this.nullValues.set(id, nullValue);
        const field = this.table?.fields.at(-1);
        if (field?.attributes === parent.attributes) field.nullValue = nullValue;
        break;
      }
      case 'COOSYS': {
        // The default is the one in the schemas up to VOTable 1.4.
        const { system = 'eq_FK5', equinox, epoch, refposition } = attributes;
        if (id) this.coosys.set(id, definedOnly({ system, equinox, epoch, refposition }));
        break;
      }
      case 'TIMESYS': {
        const { timescale = 'UNKNOWN', refposition = 'UNKNOWN', timeorigin } = attributes;
        if (id) this.timesys.set(id, definedOnly({ timescale, refposition, timeorigin }));
        break;
      }
      case 'FIELDref': {
        const system = parent.name === 'COOSYS' ? parent.attributes.ID : parent.attributes.ref;
        if (system !== undefined) this.systemOf.set(ref, system);
        break;
      }
      default:
        return;
    }
    if (++this.definitions > MAX_DEFINITIONS) {
      throw badFile(this.file, 'The document has too many definitions before its first rows.');
    }
  }

  private describe(text: string): void {
    const parent = this.path.at(-1);
    const field = this.table?.fields.at(-1);
    if (parent?.name === 'TABLE' && this.table) this.table.description ??= text || undefined;
    else if (field && field.attributes === parent?.attributes) field.description ??= text;
  }

  /** Reads the query status from an INFO element (DALI 1.1, section 4.4). */
  private info({ name, value = '' }: XmlAttributes, text: string): void {
    if (name?.toLowerCase() === 'error') this.errorInfo ??= value || text;
    if (name !== 'QUERY_STATUS') return;
    const status = value.toUpperCase();
    if (status === 'OVERFLOW') this.overflowed = true;
    if (status === 'ERROR') throw this.failure(text);
  }

  failure(text: string): Error {
    const reason = text.slice(0, 2000) || 'It gives no reason.';
    return badFile(this.file, `The VOTable reports that its query failed: ${reason}`);
  }

  private declared({ attributes, description, nullValue }: FieldElement): DeclaredField {
    const { ID: id, unit, ucd, utype, xtype, ref } = attributes;
    const name = attributes.name || (id ?? '');
    const refuse = (reason: string) =>
      badFile(this.file, reason, { place: `FIELD ${quoted(name)}` });

    // VOTable 1.0 lets a FIELD go without a datatype; astropy and STILTS then read text.
    const datatype = DATATYPE_NAMES.get((attributes.datatype ?? 'char').trim().toLowerCase());
    if (!datatype) throw refuse(`${quoted(attributes.datatype!)} is not a VOTable datatype.`);
    const arraysize = attributes.arraysize?.replace(/\s/g, '') || undefined;
    if (!parseArraysize(arraysize)) throw refuse(`${quoted(arraysize!)} is not an arraysize.`);

    const systems = [ref, id && this.systemOf.get(id)].filter((system) => system !== undefined);
    const coosys = systems.map((system) => this.coosys.get(system)).find(Boolean);
    const timesys = systems.map((system) => this.timesys.get(system)).find(Boolean);
    const meaning = { unit, ucd, utype, description, coosys, timesys };
    // TAP 1.0 had its own name for DALI's timestamp.
    const daliXtype =
      xtype?.toLowerCase().replace('adql:', '') === 'timestamp' ? 'timestamp' : xtype;
    return {
      name,
      datatype,
      trimsToFit: !this.verbatim && /^v?1\.[01]$/.test(this.version),
      ...definedOnly({ arraysize, xtype: daliXtype, nullValue, ...meaning }),
    };
  }
}

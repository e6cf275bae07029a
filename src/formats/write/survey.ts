/** Collects the column statistics that a header needs: unused null values, widths and lengths. */
import { type Datatype, type Field, storageOf } from '../../model/field.js';
import { fitsInteger, INTEGER_RANGES } from '../read/elements.js';
import {
  type CellSink,
  countElements,
  formatTimestamp,
  highWord,
  lowWord,
  visitElements,
  type Visitor,
  wordsOf,
} from './binary-values.js';
import type { Source } from './encode-rows.js';
import { isInteger, unfitValueError } from './shape.js';
import { flatElements } from './text-values.js';
import type { RowBatch } from './writer.js';

const WIDER: Readonly<Partial<Record<Datatype, Datatype>>> = {
  unsignedByte: 'short',
  short: 'int',
  int: 'long',
};

function lowestOf(datatype: Datatype): bigint {
  return INTEGER_RANGES[datatype]![0];
}

/** This many of a type's lowest values are considered as its null value. */
const CANDIDATES = 2 ** 16;

/** Tracks which of the possible null values occur in an integer column. */
class NullCandidates {
  private readonly lowest: { high: number; low: number };
  /** Holds the field's own null value, until a real value turns out to equal it. */
  private declared: { value: bigint; high: number; low: number } | undefined;
  private taken: Uint8Array | undefined;

  constructor(private readonly field: Field) {
    this.lowest = wordsOf(lowestOf(field.datatype));
    if (!/^([+-]?\d+|0x[\da-f]+)$/i.test(field.nullValue ?? '')) return;
    const value = BigInt(field.nullValue!);
    if (fitsInteger(value, field.datatype)) this.declared = { value, ...wordsOf(value) };
  }

  note(high: number, low: number): void {
    if (low === this.declared?.low && high === this.declared.high) this.declared = undefined;
    // Only the candidates of a short cross zero, where the upper word changes.
    if (high !== this.lowest.high && this.field.datatype !== 'short') return;
    const rank = (low - this.lowest.low) >>> 0;
    if (rank < CANDIDATES)
      (this.taken ??= new Uint8Array(CANDIDATES >> 3))[rank >> 3]! |= 1 << (rank & 7);
  }

  /** Returns the field with a null value that was not seen, widening its type if necessary. */
  choose(complete: boolean): Field {
    const { field } = this;
    const free = this.declared?.value ?? this.firstFree(complete);
    if (free !== undefined) return { ...field, nullValue: String(free) };
    const datatype = WIDER[field.datatype];
    if (datatype === undefined) throw unfitValueError(field, 'leaves no null value free');
    return { ...field, datatype, nullValue: String(lowestOf(datatype)) };
  }

  private firstFree(complete: boolean): bigint | undefined {
    const isFree = (rank: number) => ((this.taken?.[rank >> 3] ?? 0) & (1 << (rank & 7))) === 0;
    if (this.field.datatype === 'unsignedByte') {
      // Any byte may occur in later rows, so a byte is free only if all rows have been seen.
      for (let byte = 255; complete && byte >= 0; byte--) if (isFree(byte)) return BigInt(byte);
      return undefined;
    }
    for (let rank = 0; rank < CANDIDATES; rank++) {
      if (isFree(rank)) return lowestOf(this.field.datatype) + BigInt(rank);
    }
    return undefined;
  }
}

export class ColumnSurvey implements CellSink {
  hasNullCell = false;
  hasNullElement = false;
  /** Holds the length of the longest string in UTF-8. */
  longestBytes = 0;
  /** These record whether any string has characters beyond ASCII, and beyond UCS-2. */
  beyondAscii = false;
  beyondUcs2 = false;
  maxElements = 0;
  allElements = 0;
  readonly candidates: NullCandidates | undefined;
  private readonly array: boolean;
  private readonly noteValue: Visitor<ColumnSurvey> | undefined;

  constructor(readonly field: Field) {
    const { type, array } = storageOf(field);
    this.array = array;
    this.candidates = isInteger(field) ? new NullCandidates(field) : undefined;
    if (this.candidates) this.noteValue = noteInteger;
    else if (type === 'text') this.noteValue = noteString;
    else if (type === 'timestamp') this.noteValue = noteTimestamp;
  }

  add(source: Source, at: number, length: number): void {
    if (length < 0) this.hasNullCell = true;
    else if (!this.array) this.noteValue?.(source, at, length, this);
    else {
      const count = countElements(source.view, at);
      this.maxElements = Math.max(this.maxElements, count);
      this.allElements += count;
      visitElements(source, at, ColumnSurvey.noteElement, this);
    }
  }

  /** Adds a cell of COPY's text, decoded as Latin-1. It records only what TABLEDATA needs. */
  addText(text: string): void {
    if (this.field.datatype === 'unicodeChar') this.beyondUcs2 ||= /[\xf0-\xf7]/.test(text);
    if (!this.array || !this.candidates || text === '\\N') return;
    for (const element of flatElements(text)) {
      if (element === null) this.hasNullElement = true;
      else {
        const { high, low } = wordsOf(BigInt(element));
        this.candidates.note(high, low);
      }
    }
  }

  private static readonly noteElement: Visitor<ColumnSurvey> = (source, at, length, survey) => {
    if (length < 0) survey.hasNullElement = true;
    else survey.noteValue?.(source, at, length, survey);
  };
}

const noteInteger: Visitor<ColumnSurvey> = ({ view }, at, length, survey) => {
  survey.candidates!.note(highWord(view, at, length), lowWord(view, at, length));
};

const noteString: Visitor<ColumnSurvey> = ({ bytes }, at, length, survey) => {
  if (length > survey.longestBytes) survey.longestBytes = length;
  for (let i = at; i < at + length; i++) {
    if (bytes[i]! < 0x80) continue;
    survey.beyondAscii = true;
    if (bytes[i]! >= 0xf0) survey.beyondUcs2 = true;
  }
};

const noteTimestamp: Visitor<ColumnSurvey> = ({ view }, at, _length, survey) => {
  survey.longestBytes = Math.max(survey.longestBytes, formatTimestamp(view, at));
};

export function surveyTextRows(batch: RowBatch, columns: readonly ColumnSurvey[]): void {
  for (let row = 0; row < batch.count; row++) {
    const cells = batch.bytes.toString('latin1', batch.starts[row], batch.ends[row]! - 1);
    cells.split('\t').forEach((cell, index) => columns[index]!.addText(cell));
  }
}

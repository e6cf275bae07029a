// Collects a benchmark section's measurements and targets, and formats them as a Markdown table.

const rounded = (value) => Number(value.toPrecision(3)).toLocaleString('en-US');

/** A figure holds a value and the text that displays it. */
export const seconds = (value) => ({
  value,
  text: value < 0.1 ? `${rounded(1000 * value)} ms` : `${rounded(value)} s`,
});
export const perSecond = (value) => ({ value, text: `${rounded(value)}/s` });

export const atMost = (limit) => ({ text: `≤ ${limit}`, holds: (ratio) => ratio <= limit });
export const atLeast = (limit) => ({ text: `≥ ${limit}`, holds: (ratio) => ratio >= limit });

/** Ten times the rows may take up to twelve times as long. */
export const IN_PROPORTION = atMost(12);
export const LEVEL = atMost(1.2);
const MAX_MEGABYTES = 200;

export class Report {
  #title;
  #rows = [];
  #notes = [];

  constructor(title) {
    this.#title = title;
  }

  /** Adds a row with the ratio of `figure` to `other`. `against` is the label of `other`. */
  compare(work, figure, against, other, target) {
    const ratio = figure.value / other.value;
    const shown = ratio < 0.1 ? ratio.toPrecision(2) : ratio.toFixed(2);
    const cells = [work, figure.text, `${against}: ${other.text}`, shown];
    this.#add(cells, target?.text, target?.holds(ratio));
  }

  memory(work, bytes) {
    const megabytes = Math.round(bytes / 1e6);
    const cells = [`Peak memory, ${work}`, `${megabytes} MB`, '', ''];
    this.#add(cells, `< ${MAX_MEGABYTES} MB`, megabytes < MAX_MEGABYTES);
  }

  state(work, text, target, holds) {
    this.#add([work, text, '', ''], target, holds);
  }

  note(text) {
    this.#notes.push(text);
  }

  toString() {
    const head = ['Work', 'Measured', 'Against', 'Ratio', 'Target', 'Met'];
    const table = this.#rows.length > 0 ? [head, head.map(() => '---'), ...this.#rows] : [];
    const lines = table.map((cells) => `| ${cells.join(' | ')} |`).join('\n');
    return [`## ${this.#title}`, lines, ...this.#notes].filter(Boolean).join('\n\n');
  }

  #add(cells, target, holds) {
    this.#rows.push([...cells, target ?? '', target ? (holds ? 'yes' : '**no**') : '']);
  }
}

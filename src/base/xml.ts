/** Escapes text for XML and HTML, and builds XML elements. */

const ENTITIES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  '\t': '&#9;',
  '\n': '&#10;',
  '\r': '&#13;',
};

// XML 1.0 forbids these characters, even as character references.
// eslint-disable-next-line no-control-regex
const FORBIDDEN = /[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff\p{Surrogate}]/gu;

export const XML_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n';

/** Matches text that needs no escaping, as nearly every name, type and unit does. */
const PLAIN = /^[ !#-%'-;=?-~]*$/;

/**
 * Text is escaped in slices of this length. `replace` holds every match in memory until it returns,
 * which took hundreds of MB for a long query full of `<`.
 */
const SLICE = 8192;

export function escapeXml(text: string): string {
  return escape(text, /[&<>\r]/g);
}

function escape(text: string, markup: RegExp): string {
  if (PLAIN.test(text)) return text;
  const allowed = text.replace(FORBIDDEN, '\ufffd');
  let escaped = '';
  for (let at = 0; at < allowed.length; at += SLICE) {
    escaped += allowed.slice(at, at + SLICE).replace(markup, (c) => ENTITIES[c]!);
  }
  return escaped;
}

export type Attributes = Readonly<Record<string, string | number | boolean | undefined>>;

/** Writes the attributes that have a value, each with a leading space. */
export function xmlAttributes(attributes: Attributes): string {
  let text = '';
  for (const name in attributes) {
    const value = attributes[name];
    if (value !== undefined) text += ` ${name}="${escapeAttribute(String(value))}"`;
  }
  return text;
}

function escapeAttribute(text: string): string {
  return escape(text, /[&<>\r"\t\n]/g);
}

/** Writes an element with escaped text. Returns an empty string if `text` is undefined. */
export function textElement(
  name: string,
  text: string | number | boolean | undefined,
  attributes: Attributes = {},
): string {
  if (text === undefined) return '';
  return `<${name}${xmlAttributes(attributes)}>${escapeXml(String(text))}</${name}>`;
}

/** Writes an element whose children are already XML. */
export function element(name: string, attributes: Attributes, ...children: string[]): string {
  // Concatenation, unlike `join`, does not copy a long text each time that it is nested.
  const content = children.reduce((all, child) => all + child, '');
  return `<${name}${xmlAttributes(attributes)}${content === '' ? '/>' : `>${content}</${name}>`}`;
}

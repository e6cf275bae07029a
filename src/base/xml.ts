/** Users' text as XML or HTML text. */

const ENTITIES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  '\t': '&#9;',
  '\n': '&#10;',
  '\r': '&#13;',
};

// XML 1.0 cannot hold these at all, not even as references.
// eslint-disable-next-line no-control-regex
const FORBIDDEN = /[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff\p{Surrogate}]/gu;

export const XML_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n';

/** Printable ASCII without markup, as nearly every name, type and unit is. */
const PLAIN = /^[ !#-%'-;=?-~]*$/;

/** `replace` keeps every match until it ends, which for a long query of `<` took hundreds of MB. */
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

/** Each defined attribute with a space before it. */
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

/** An element that holds text; nothing at all if there is no text. */
export function textElement(
  name: string,
  text: string | number | boolean | undefined,
  attributes: Attributes = {},
): string {
  if (text === undefined) return '';
  return `<${name}${xmlAttributes(attributes)}>${escapeXml(String(text))}</${name}>`;
}

/** An element that holds markup. */
export function element(name: string, attributes: Attributes, ...children: string[]): string {
  // Unlike `join`, this copies nothing, however often a long text is wrapped.
  const content = children.reduce((all, child) => all + child, '');
  return `<${name}${xmlAttributes(attributes)}${content === '' ? '/>' : `>${content}</${name}>`}`;
}

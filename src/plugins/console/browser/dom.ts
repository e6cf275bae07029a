/** Builds elements. A string child is always a text node, so nothing here can turn into markup. */

export type Child = Node | string | false | null | undefined;

type Properties<Tag extends keyof HTMLElementTagNameMap> = Partial<
  Omit<HTMLElementTagNameMap[Tag], 'innerHTML' | 'outerHTML'>
>;

export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Properties<Tag> = {},
  ...children: Child[]
): HTMLElementTagNameMap[Tag] {
  const element = Object.assign(document.createElement(tag), properties);
  fill(element, ...children);
  return element;
}

export function fill(parent: Element, ...children: Child[]): void {
  parent.replaceChildren(...children.filter((child): child is Node | string => Boolean(child)));
}

export function byId<Found extends HTMLElement = HTMLElement>(id: string): Found {
  return document.getElementById(id) as Found;
}

export function button(label: string, onclick: () => unknown, ariaLabel?: string) {
  return h('button', { onclick, ariaLabel }, label);
}

export function checkbox(label: string, onchange: (() => void) | null = null) {
  const input = h('input', { type: 'checkbox', onchange });
  return { input, label: h('label', {}, input, label) };
}

export function note(...children: Child[]): HTMLElement {
  return h('p', { className: 'note' }, ...children);
}

/** Builds the message that a panel shows when it is empty. */
export function emptyState(text: string): HTMLElement {
  return h('p', { className: 'empty' }, text);
}

/** Renders a message from the service, with the names in backticks as code. */
export function renderMessage(message: string): Child[] {
  return message.split(/`([^`\n]+)`/).map((part, i) => (i % 2 === 0 ? part : h('code', {}, part)));
}

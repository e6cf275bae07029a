/** Builds the small forms and lists that the pages of a user's account share. */
import { messageOf } from '../../../../base/errors.js';
import { button, type Child, fill, h, renderMessage } from '../dom.js';

type InputProperties = Partial<Omit<HTMLInputElement, 'innerHTML' | 'outerHTML'>>;

export function field(label: string, properties: InputProperties = {}) {
  const input = h('input', { type: 'text', required: true, spellcheck: false, ...properties });
  return { input, label: h('label', {}, label, input) };
}

/** Builds a form that runs `action` when it is submitted, and shows why if that fails. */
export function actionForm(fields: readonly Child[], label: string, action: () => Promise<void>) {
  const submit = h('button', { className: 'primary' }, label);
  const problem = h('p', { className: 'problem', role: 'alert' });
  const onsubmit = (event: Event) => {
    event.preventDefault();
    if (submit.ariaDisabled === 'true') return;
    submit.ariaDisabled = 'true';
    fill(problem);
    void action()
      .catch((error: unknown) => fill(problem, ...renderMessage(messageOf(error))))
      .finally(() => (submit.ariaDisabled = null));
  };
  return h('form', { className: 'action-form', onsubmit }, ...fields, submit, problem);
}

/** Builds a button that shows a form in `place`, together with a way to close it again. */
export function opener(label: string, ariaLabel: string, place: Element, build: () => HTMLElement) {
  const open = () => {
    const form = build();
    const close = () => {
      fill(place);
      element.focus();
    };
    const cancel = h('button', { type: 'button', onclick: close }, 'Cancel');
    form.querySelector('.problem')!.before(cancel);
    fill(place, form);
    (form.querySelector('input') ?? cancel).focus();
  };
  const element = button(label, open, ariaLabel);
  return element;
}

/** Builds an entry of a list: its facts and buttons, and below them a place for a button's form. */
export function entry(facts: readonly Child[], buttons: (place: Element) => Child[]): HTMLElement {
  const place = h('div');
  const bar = h('div', { className: 'group' }, h('div', {}, ...facts), ...buttons(place));
  return h('li', {}, bar, place);
}

/** Builds the page on which users create, list and revoke the tokens that their scripts use. */
import { button, type Child, fill, h, note } from '../dom.js';
import { card, titleCard } from '../pages/parts.js';
import { copy } from '../share.js';
import { TOKEN_VARIABLE } from '../snippets.js';
import { readJson, request } from '../tap.js';
import { actionForm, entry, field, opener } from './forms.js';

interface Token {
  readonly id: number;
  readonly label: string | null;
  readonly created: string;
  readonly expires: string | null;
}

export async function tokensPage(): Promise<Child[]> {
  const list = h('ul', { className: 'entries', ariaLabel: 'Tokens' });
  const secret = h('div', { role: 'status' });
  const refresh = async () => {
    const tokens = await readJson<Token[]>('tokens');
    const items = tokens.map((token) => tokenEntry(token, onRevoke));
    fill(list, ...items, tokens.length === 0 && h('li', {}, note('You have no tokens.')));
  };
  const onRevoke = () => {
    fill(secret);
    return refresh();
  };
  await refresh();

  const label = field('What it is for', { maxLength: 200, required: false });
  const days = field('Days until it expires', {
    ...{ type: 'number', min: '1', required: false },
    placeholder: 'never',
  });
  const form = actionForm([label.label, days.label], 'Create token', async () => {
    const body = new URLSearchParams({ label: label.input.value, days: days.input.value });
    const { token } = await readJson<{ token: string }>('tokens', { method: 'POST', body });
    form.reset();
    fill(secret, shownOnce(token));
    await refresh();
  });
  return [
    titleCard(
      'Tokens',
      'A token lets a script log in as you without your password. Keep it as secret as a password.',
    ),
    card('New token', form, secret),
    card('Your tokens', list),
  ];
}

function shownOnce(token: string): HTMLElement {
  const text = h('code', { className: 'address' }, token);
  const copyButton = button('Copy', async () => {
    if (await copy(token, 'token')) fill(copyButton, 'Copied');
    else getSelection()?.selectAllChildren(text);
  });
  return h(
    'div',
    { className: 'secret' },
    h('p', {}, 'Copy your token now. It will not be shown again.'),
    h('div', { className: 'group' }, text, copyButton),
    note(`The programs under Share read it from the environment variable ${TOKEN_VARIABLE}.`),
  );
}

function tokenEntry({ id, label, created, expires }: Token, onRevoke: () => Promise<void>) {
  const name = label ?? `Token ${id}`;
  const end = expires === null ? 'never expires' : `expires ${expires.slice(0, 10)}`;
  const confirm = () =>
    actionForm(['Scripts that use it will be refused.'], 'Revoke it', async () => {
      await request(`tokens/${id}`, { method: 'DELETE' });
      await onRevoke();
    });
  return entry([name, note(`Created ${created.slice(0, 10)}; ${end}`)], (place) => [
    opener('Revoke', `Revoke ${name}`, place, confirm),
  ]);
}

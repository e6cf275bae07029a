/** Logs the visitor in and out, and shows in the page's header who they are. */
import type { AccountDescription } from '../../api.js';
import { button, byId, fill, h, note } from '../dom.js';
import { showError } from '../messages.js';
import { LOGIN_LOST, readJson, request, tapUrl } from '../tap.js';
import { actionForm, field } from './forms.js';

export function readAccount(): Promise<AccountDescription> {
  const read = () => readJson<AccountDescription>('console/account');
  // The service refuses an expired session's cookie and clears it, so a second try is anonymous.
  return read().catch(read);
}

export function showAccount(account: AccountDescription): void {
  const { login, user, groups } = account;
  if (login === 'none') return;
  const bar = byId('account');
  bar.hidden = false;
  const offerLogin = () =>
    fill(
      bar,
      button('Log in', () => openLogin(account)),
    );
  if (user === undefined) return offerLogin();

  const title = groups.length > 0 ? `Member of ${groups.join(', ')}` : 'Member of no group';
  fill(
    bar,
    h('strong', { title }, user),
    button('Log out', () => logOut().catch(showError)),
  );
  for (const link of document.querySelectorAll<HTMLElement>('nav .own')) link.hidden = false;
  const onLoss = () => {
    offerLogin();
    openLogin(account, 'Your session has ended.');
  };
  addEventListener(LOGIN_LOST, onLoss, { once: true });
}

/** Shows only the login form, because a visitor may see nothing else. */
export function showLoginPage(account: AccountDescription): void {
  document.body.classList.add('on-page', 'locked');
  fill(byId('tap-url'), tapUrl());
  byId('page').hidden = false;
  const parts = loginParts(account, 'This archive is open only to its users.');
  fill(byId('page'), h('section', { className: 'card login' }, ...parts));
  byId('page').querySelector('input')?.focus();
}

function openLogin(account: AccountDescription, reason?: string): void {
  const dialog: HTMLDialogElement = h(
    'dialog',
    { className: 'card login', ariaLabel: 'Log in', onclose: () => dialog.remove() },
    ...loginParts(account, reason),
    button('Cancel', () => dialog.close()),
  );
  document.body.append(dialog);
  dialog.showModal();
}

function loginParts({ takesPasswords, providerUrl }: AccountDescription, reason?: string) {
  return [
    h('h2', {}, 'Log in'),
    reason && note(reason),
    providerUrl && h('a', { className: 'button', href: providerUrl }, 'Log in with your institute'),
    takesPasswords ? passwordForm() : note('Passwords are taken only over HTTPS.'),
  ];
}

function passwordForm(): HTMLElement {
  const name = field('User name', { autocomplete: 'username', autocapitalize: 'none' });
  const password = field('Password', { type: 'password', autocomplete: 'current-password' });
  return actionForm([name.label, password.label], 'Log in', async () => {
    const form = { username: name.input.value, password: password.input.value };
    await request('login', { method: 'POST', body: new URLSearchParams(form) });
    // Nearly everything on the page depends on who is asking. The query is kept in the URL.
    location.reload();
  });
}

async function logOut(): Promise<void> {
  await request('logout', { method: 'POST' });
  // The URL may hold a private query or table name, which the next visitor should not find.
  location.replace(location.pathname);
}

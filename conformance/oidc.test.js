/** Tests that Chromium logs in to the console through a real OpenID Connect provider. */
import { expect, onTestFinished, test } from 'vitest';
import { bundleConsole } from '../scripts/bundle-console.js';
import { CLIENT, startProvider } from '../test/support/oidc-provider.js';
import { startTestServer } from '../test/support/server.js';
import { launchChromium } from './chromium.js';

test("a member of the provider's group logs in and sees a restricted table", async () => {
  await bundleConsole();
  const provider = await startProvider({ 'id-1': { preferred_username: 'zoe', groups: ['team'] } });
  onTestFinished(() => provider.close());
  const oidc = { issuer: provider.issuer, ...CLIENT };
  const server = await startTestServer({ oidc, requireLogin: true });
  onTestFinished(() => server.close());
  await server.import('team.embargoed', 'name\nNova\n', { overrides: { restrict: ['team'] } });
  // Under this name the server is another site than the provider, so SameSite applies.
  const root = server.url.replace('127.0.0.1', 'localhost');
  provider.open(`${root}/oidc/callback`);
  const browser = await launchChromium();
  onTestFinished(() => browser.close());

  const page = await browser.newPage();
  page.setDefaultTimeout(60_000);
  await page.goto(root);
  await page.getByRole('link', { name: 'Log in with your institute' }).click();
  await page.locator('[name=login]').fill('id-1');
  await page.locator('[name=password]').fill('any');
  await page.getByRole('button', { name: 'Sign-in' }).click();
  await page.getByRole('button', { name: 'Continue' }).click();
  await page.locator('#tables').getByText('embargoed').first().waitFor();
  const query = 'tap/sync?LANG=ADQL&FORMAT=csv&QUERY=SELECT+name+FROM+team.embargoed';
  expect(await page.evaluate(async (url) => (await fetch(url)).text(), query)).toContain('Nova');
});

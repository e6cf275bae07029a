// Runs the library's examples from the manual and from examples/.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { LIBRARY, runNode } from '../support/library.js';

const read = (path) => readFileSync(path, 'utf8');

test.each(['examples/vitest/client.test.js', 'examples/pytest/test_client.py'])(
  'the docs show %s as it is',
  (path) => expect(read('docs/tutorials/test-a-client.md')).toContain(`\n${read(path)}\`\`\``),
);

test("the library's examples print what their comments say", async () => {
  const blocks = read('docs/reference/library.md').match(/(?<=```js\n)[^]*?(?=```)/g);
  const code = blocks.join('').replaceAll("'tapwell'", LIBRARY);
  const { stdout, stderr } = await runNode(['--input-type=module', '--eval', code]);
  expect(stdout.trim().split('\n'), stderr).toEqual(code.match(/(?<=^ *\/\/ ).*/gm));
});

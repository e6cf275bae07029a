// Checks that the lint rule for the layers refuses what it should.
import { Linter } from 'eslint';
import typescript from 'typescript-eslint';
import { expect, test } from 'vitest';
import { layersRule } from '../../scripts/layers.js';

const config = {
  files: ['**/*.ts'],
  languageOptions: { parser: typescript.parser },
  plugins: { tapwell: { rules: { layers: layersRule } } },
  rules: { 'tapwell/layers': 'error' },
};

test.each([
  ['src/db/a.ts', "import { a } from '../model/table.js';", []],
  ['src/db/catalog/a.ts', "import { a } from '../pool.js';", []],
  ['src/model/a.ts', "import { a } from '../db/pool.js';", ['wrongWay']],
  ['src/model/a.ts', "import type { A } from '../db/pool.js';", ['wrongWay']],
  ['src/model/a.ts', "type A = import('../db/pool.js').A;", ['wrongWay']],
  ['src/model/a.ts', "export * from '../db/pool.js';", ['wrongWay']],
  ['src/http/a.ts', "await import('../plugins/console/routes.js');", ['wrongWay']],
  ['src/formats/a.ts', "import { a } from '../adql/compile.js';", ['wrongWay']],
  ['src/plugins/tap-plus/a.ts', "import { a } from '../soar/plugin.js';", ['wrongWay']],
  ['src/loose.ts', '', ['unlisted']],
])('%s: %s', (file, code, expected) => {
  const messages = new Linter().verify(code, config, file);
  expect(messages.map(({ messageId }) => messageId)).toEqual(expected);
});

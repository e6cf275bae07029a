// Lists the layers of src/, and defines the ESLint rule that keeps imports running one way.
import { dirname, relative, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

const SOURCE = fileURLToPath(new URL('../src', import.meta.url));

/**
 * A file may import from its own folder and from the folders on earlier lines. Folders that share
 * a line may not import each other.
 */
export const LAYERS = [
  ['base'],
  ['model'],
  ['config', 'region'],
  ['adql', 'formats'],
  ['db'],
  ['auth'],
  ['query'],
  ['uws', 'publish'],
  ['http', 'backup'],
  [
    'plugins/cone-search',
    'plugins/console',
    'plugins/datalink',
    'plugins/files',
    'plugins/oidc',
    'plugins/registry',
    'plugins/sia',
    'plugins/tap-plus',
    'plugins/testing',
    'plugins/demo',
  ],
  ['plugins/soar'],
  ['server'],
  ['index'],
  ['cli'],
];

function layerOf(file) {
  const path = relative(SOURCE, file)
    .replaceAll(sep, '/')
    .replace(/\.[jt]s$/, '');
  const name = LAYERS.flat().find((name) => `${path}/`.startsWith(`${name}/`));
  return name && { name, level: LAYERS.findIndex((names) => names.includes(name)) };
}

export const layersRule = {
  meta: {
    type: 'problem',
    schema: [],
    messages: {
      unlisted: 'This file is in none of the layers that scripts/layers.js lists.',
      wrongWay: '`{{from}}` may not import `{{to}}`. See the layers in scripts/layers.js.',
    },
  },
  create(context) {
    const from = layerOf(context.filename);
    if (!from) return { Program: (node) => context.report({ node, messageId: 'unlisted' }) };

    function checkImport(node) {
      const path = node.source?.value;
      if (typeof path !== 'string' || !path.startsWith('.')) return;
      const to = layerOf(resolve(dirname(context.filename), path));
      if (to && (to.name === from.name || to.level < from.level)) return;
      const data = { from: from.name, to: to?.name ?? path };
      context.report({ node, messageId: 'wrongWay', data });
    }

    return {
      ImportDeclaration: checkImport,
      ImportExpression: checkImport,
      ExportNamedDeclaration: checkImport,
      ExportAllDeclaration: checkImport,
      TSImportType: checkImport,
    };
  },
};

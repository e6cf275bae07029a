// Bundles the library and the command into dist/. Node takes about a millisecond for each module
// that it loads, so a few large files start several times as fast as the hundreds in src/.
import { appendFileSync, chmodSync } from 'node:fs';
import { build } from 'esbuild';
import { licencesOf } from './licences.js';

/**
 * The library and the command are bundled apart, because entries that share code cut it into many
 * small files. The benchmark and the tests of worker threads use the last three.
 */
const ENTRIES = [
  ['index'],
  ['cli/main', 'base/teardown', 'base/temporary', 'db/embedded/embedded'],
];

/** Each of these libraries has dozens of files or more. All others stay separate packages. */
const BUNDLED = /^(chevrotain|zod|yaml|prom-client)/;

/** A bundled library takes its own dependencies with it. */
const keepPackagesApart = {
  name: 'keep-packages-apart',
  setup: ({ onResolve }) =>
    onResolve({ filter: /^[^./]/ }, ({ path, kind, importer }) =>
      kind === 'entry-point' || BUNDLED.test(path) || !importer.endsWith('.ts')
        ? undefined
        : { path, external: true },
    ),
};

/** The libraries that are written as CommonJS load Node's own modules with `require`. */
const REQUIRE = `import { createRequire as createBundleRequire } from 'node:module';
const require = createBundleRequire(import.meta.url);`;

export async function bundleServer() {
  for (const entries of ENTRIES) await bundle(entries);
  chmodSync('dist/cli/main.js', 0o755);
}

async function bundle(entries) {
  const { metafile } = await build({
    entryPoints: entries.map((entry) => `src/${entry}.ts`),
    outbase: 'src',
    outdir: 'dist',
    // `packagePath` expects its code to lie two folders below the package's root.
    chunkNames: 'chunks/[name]-[hash]',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    plugins: [keepPackagesApart],
    banner: { js: REQUIRE },
    metafile: true,
  });
  for (const [path, output] of Object.entries(metafile.outputs)) {
    const licences = licencesOf(output);
    if (licences !== '') appendFileSync(path, `\n${licences.replace(/^/gm, '// ')}\n`);
  }
}

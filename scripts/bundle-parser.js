// Bundles Chevrotain into the one module that imports it. That module's comment explains why.
import { appendFileSync } from 'node:fs';
import { build } from 'esbuild';
import { licencesOf } from './licences.js';

export async function bundleParser(outfile = 'dist/adql/syntax/chevrotain.js') {
  const { metafile } = await build({
    entryPoints: ['src/adql/syntax/chevrotain.ts'],
    outfile,
    bundle: true,
    format: 'esm',
    target: 'node20',
    metafile: true,
  });
  appendFileSync(outfile, `\n${licencesOf(metafile).replace(/^/gm, '// ')}\n`);
}

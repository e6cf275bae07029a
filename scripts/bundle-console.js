// Bundles the console's browser code into dist/console, with the licences of the libraries in it.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { licencesOf } from './licences.js';

export async function bundleConsole(outdir = 'dist/console') {
  const entries = ['main.ts', 'style.css', 'index.html', 'icon.svg'];
  const { metafile } = await build({
    entryPoints: entries.map((name) => `src/plugins/console/browser/${name}`),
    outdir,
    loader: { '.html': 'copy', '.svg': 'copy' },
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
    banner: { js: '/*! The licences of the libraries in this file are in licences.txt. */' },
    metafile: true,
  });
  writeFileSync(join(outdir, 'licences.txt'), licencesOf(metafile));
}

// Bundles the console's browser code into dist/web, with the licences of the libraries in it.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';

export async function bundleConsole(outdir = 'dist/web') {
  const entries = ['main.ts', 'style.css', 'index.html', 'icon.svg'];
  const { metafile } = await build({
    entryPoints: entries.map((name) => `src/web/browser/${name}`),
    outdir,
    loader: { '.html': 'copy', '.svg': 'copy' },
    bundle: true,
    minify: true,
    format: 'esm',
    target: 'es2022',
    banner: { js: '/*! The licences of the libraries in this file are in licences.txt. */' },
    metafile: true,
  });
  const folders = Object.keys(metafile.inputs).flatMap(
    (path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? [],
  );
  writeFileSync(join(outdir, 'licences.txt'), [...new Set(folders)].sort().map(notice).join('\n'));
}

function notice(folder) {
  const read = (file) => readFileSync(join(folder, file), 'utf8');
  const { name, version } = JSON.parse(read('package.json'));
  const licence = readdirSync(folder).find((file) => /^licen[cs]e/i.test(file));
  if (licence === undefined) throw new Error(`${name} is bundled, but has no licence file.`);
  return `===== ${name} ${version}\n\n${read(licence).trim()}\n`;
}

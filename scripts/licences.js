// Collects the licences of the libraries in a bundle.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** Returns the licence text to ship with a bundle, given esbuild's metafile or one of its outputs. */
export function licencesOf(metafile) {
  const folders = Object.keys(metafile.inputs).flatMap(
    (path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? [],
  );
  return [...new Set(folders)].sort().map(notice).join('\n');
}

function notice(folder) {
  const read = (file) => readFileSync(join(folder, file), 'utf8');
  const { name, version } = JSON.parse(read('package.json'));
  const licence = readdirSync(folder).find((file) => /^licen[cs]e/i.test(file));
  if (licence === undefined) throw new Error(`${name} is bundled, but has no licence file.`);
  return `===== ${name} ${version}\n\n${read(licence).trim()}\n`;
}

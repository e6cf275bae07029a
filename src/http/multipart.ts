/** Reads a multipart/form-data body, keeping fields in memory and files in the temporary folder. */
import { createWriteStream } from 'node:fs';
import { readFile, rm, stat, writeFile } from 'node:fs/promises';
import type { IncomingMessage } from 'node:http';
import type { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { Busboy } from '@fastify/busboy';
import { messageOf, TapwellError } from '../base/errors.js';
import { quote } from '../base/quote.js';
import type { TemporaryFolder } from '../base/temporary.js';
import type { Limits } from '../config/settings.js';
import type { InputFile } from '../formats/read/reader.js';
import { badParameter, type Parameter } from '../query/parameters.js';
import { partOf, uploadPairs } from '../query/request.js';
import { chunksOf, maxTextBytes } from './request-body.js';

const MAX_PARTS = 1000;

const PARAMETER_NAMES = /^(QUERY|LANG|REQUEST|FORMAT|RESPONSEFORMAT|MAXREC|RUNID|PHASE)$/i;

/**
 * Returns the parameters. Each file is added to `files` as soon as it is created, so that the
 * caller can remove it after a failure.
 */
export async function readMultipart(
  request: IncomingMessage,
  limits: Limits,
  spool: TemporaryFolder,
  files: Map<string, InputFile>,
): Promise<Parameter[]> {
  const fields: Parameter[] = [];
  const parts: { stream: Readable; written: Promise<void> }[] = [];
  const textBytes = maxTextBytes(limits);
  const tooManyBytes = () => tooLarge(`more than ${limits.uploadBytes} bytes of uploads`);
  const keep = (part: string) => {
    files.set(part, { path: spool.newPath(), name: part });
    return files.get(part)!.path;
  };

  try {
    const parser = new Busboy({
      headers: { 'content-type': request.headers['content-type']! },
      limits: { fieldSize: textBytes, parts: MAX_PARTS },
    });
    const fail = (error: Error) => void parser.destroy(error);
    let fieldBytes = 0;
    let fileBytes = 0;
    let tables = 0;

    parser.on('partsLimit', () => fail(tooLarge(`more than ${MAX_PARTS} parts`)));
    parser.on('field', (name = '', value, _, truncated) => {
      if (truncated || (fieldBytes += value.length) > textBytes) fail(tooLarge('too much text'));
      else fields.push([name, value]);
    });
    parser.on('file', (name = '', stream) => {
      stream.on('error', fail);
      if (files.has(name)) return fail(badParameter(`Two files are sent as ${quote(name)}.`));
      if (!PARAMETER_NAMES.test(name) && ++tables > limits.uploadTables) {
        return fail(tooLarge(`more than ${limits.uploadTables} files`));
      }
      if (parser.destroyed) return;
      parts.push({ stream, written: pipeline(stream, createWriteStream(keep(name))) });
      parts.at(-1)!.written.catch(fail);
      stream.on('data', (chunk: Buffer) => {
        if ((fileBytes += chunk.length) > limits.uploadBytes) fail(tooManyBytes());
      });
    });

    await pipeline(chunksOf(request, limits, limits.uploadBytes + textBytes, tooManyBytes), parser);
    await Promise.all(parts.map(({ written }) => written));
  } catch (cause) {
    for (const { stream } of parts) stream.destroy();
    await Promise.allSettled(parts.map(({ written }) => written));
    if (cause instanceof TapwellError || (cause as NodeJS.ErrnoException).syscall) throw cause;
    throw badParameter(`The multipart body is malformed: ${messageOf(cause)}.`);
  }

  return separateTables(fields, files, keep, textBytes);
}

/**
 * Separates parameters from tables. A part is a table if UPLOAD names it, however it was sent:
 * `curl -F 't=<file'` sends a table as a field, and `curl -F QUERY=@file` a parameter as a file.
 */
async function separateTables(
  fields: readonly Parameter[],
  files: Map<string, InputFile>,
  keep: (part: string) => string,
  textBytes: number,
): Promise<Parameter[]> {
  const uploads = fields.filter(([name]) => name.toUpperCase() === 'UPLOAD');
  const named = uploadPairs(uploads.map(([, value]) => value)).map(({ uri }) => partOf(uri));
  const parameters: Parameter[] = [];
  for (const [name, value] of fields) {
    if (named.includes(name) && !files.has(name)) await writeFile(keep(name), value);
    else parameters.push([name, value]);
  }
  for (const [name, { path }] of files) {
    if (named.includes(name) || !PARAMETER_NAMES.test(name)) continue;
    if ((textBytes -= (await stat(path)).size) < 0) throw tooLarge('too much text');
    parameters.push([name, await readFile(path, 'utf8')]);
    await rm(path);
    files.delete(name);
  }
  return parameters;
}

function tooLarge(what: string): TapwellError {
  return new TapwellError('too-large', `The request has ${what}.`);
}

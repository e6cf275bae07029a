/**
 * Chevrotain, from the single-file build in its package. Its main entry imports all of lodash-es,
 * hundreds of files that cost 570 ms of CPU at every start; this build costs 25 ms. The package's
 * `exports` do not name the file, so it is found beside the main entry.
 */
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import type * as Chevrotain from 'chevrotain';

const mainEntry = pathToFileURL(createRequire(import.meta.url).resolve('chevrotain'));
const singleFile = new URL('../chevrotain.mjs', mainEntry);
const chevrotain = (await import(singleFile.href)) as typeof Chevrotain;

export const EmbeddedActionsParser: typeof Chevrotain.EmbeddedActionsParser =
  chevrotain.EmbeddedActionsParser;
export const { createToken, EOF, tokenMatcher } = chevrotain;

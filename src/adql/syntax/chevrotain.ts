/**
 * Re-exports the parts of Chevrotain that the parser uses. Chevrotain's entry imports all of
 * lodash-es, hundreds of files that cost 570 ms of CPU at every start, so the build bundles them
 * into this module (scripts/bundle-parser.js).
 */
export { createToken, EmbeddedActionsParser, EOF, tokenMatcher } from 'chevrotain';

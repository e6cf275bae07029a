/**
 * Defines the defaults of `tapwell mirror`, with times in seconds. They have their own file so that
 * `--help` can show them without loading the mirror code.
 */
export const MIRROR_DEFAULTS = { pageSize: 20_000, retries: 8, retryDelay: 1, timeout: 120 };

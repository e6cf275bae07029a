/** On their own, so that the command's help shows them without loading the rest. Times are seconds. */
export const MIRROR_DEFAULTS = { pageSize: 20_000, retries: 8, retryDelay: 1, timeout: 120 };

/** The released test that is running, and the options that are put under its own. */
export const running = { test: undefined, restoring: {} };

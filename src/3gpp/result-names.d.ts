/** Written by `build-result-names.mjs`. */
declare module '#result-names' {
  /** The names of Result-Codes and Experimental-Result-Codes, by application id and code. */
  const names: Record<number, Record<'base' | 'experimental', Record<number, string>>>;
  export default names;
}

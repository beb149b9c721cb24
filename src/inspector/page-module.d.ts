/** Written by `page/build.mjs`. It is a module, not a file to read, so that a bundler takes it along. */
declare module '#inspector-page' {
  const html: string;
  export default html;
  /** By application id, command code and `request` or `answer`, with a space between. */
  export const commandNames: Record<string, string>;
}

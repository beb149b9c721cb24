/** A module of the user's, which a route asks about each request. */
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import * as library from '../index.js';
import { type Place, reasonOf } from './file/faults.js';

export type Handler = (request: library.Packet, context: library.PeerContext) => unknown;

/** Node keeps a module for good under its URL, so a file that has changed gets a new one. */
export async function defaultExportOf(path: string): Promise<unknown> {
  const digest = createHash('sha256').update(readFileSync(path)).digest('hex').slice(0, 16);
  return (await import(`${pathToFileURL(path)}?${digest}`)).default;
}

/** The module's result stands. If it gives none, the request goes on to `next`. */
export async function moduleHandler(
  path: string,
  folder: string,
  route: string,
  next: Handler,
  place: Place,
): Promise<Handler> {
  let ask: unknown;
  try {
    ask = await defaultExportOf(resolve(folder, path));
    if (typeof ask !== 'function')
      place.report('it exports no function; write "export default (request, context) => …"');
  } catch (thrown) {
    place.report(
      `it does not load (${reasonOf(thrown)}); give an ES module that node can run, by its path from this file's folder`,
    );
  }
  if (typeof ask !== 'function') return next;
  const decide = ask;
  return (request, context) => {
    // The module may be where it cannot import the library, or would get another copy of it.
    const result = decide(request, { ...context, route, library });
    if (typeof result?.then !== 'function') return result ?? next(request, context);
    return result.then((settled: unknown) => settled ?? next(request, context));
  };
}

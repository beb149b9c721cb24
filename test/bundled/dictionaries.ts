import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { loadDictionary, parse } from 'diameter-actors/compiler';

const folder = fileURLToPath(new URL('../../dictionaries/bundled', import.meta.url));
const sourcesIn = (path: string) =>
  readdirSync(path)
    .filter((file) => file.endsWith('.dia'))
    .map((file) => join(path, file));

/** The generated modules, by the name that users import. */
export const modules: Record<string, any> = {};
for (const name of sourcesIn(folder).map((file) => basename(file, '.dia'))) {
  modules[name] = await import(`../../dictionaries/generated/${name}.js`);
}

export const bundled: Record<string, any> = Object.fromEntries(
  Object.entries(modules).map(([name, module]) => [name, module.default]),
);

/** What tells AVPs apart on the wire. */
export const identityOf = ({ code, vendorId }: any) => `${code}/${vendorId ?? 0}`;

/** The AVPs that a file itself defines. `members` has a group's rules with their identities. */
export function avpsDefinedIn(file: string, options?: object) {
  const own = new Set(parse(file, options).avps.map(({ name }) => name));
  const dictionary = loadDictionary(file, options);
  return dictionary.avps
    .filter(({ name }) => own.has(name))
    .map((avp) => ({ ...avp, file: basename(file), members: avp.rules && membersOf(dictionary, avp.rules) }));
}

/** The rules for named AVPs, each with the identity of its AVP. */
export function membersOf({ avps }: any, rules: readonly any[]) {
  return rules
    .filter(({ name }) => name !== 'AVP')
    .map((rule) => ({ ...rule, identity: identityOf(avps.find(({ name }: any) => name === rule.name)) }));
}

/** Every AVP definition in the bundled sources, apart from RFC 3588's copy of the base protocol. */
export function bundledAvps() {
  const include = [folder, join(folder, 'avps')];
  return include
    .flatMap(sourcesIn)
    .filter((file) => !file.endsWith('-rfc3588.dia'))
    .flatMap((file) => avpsDefinedIn(file, { include, indirectInherits: true }));
}

/** The TLS settings of a listener, a peer or a discovery, with their files read and tried. */
import { resolve } from 'node:path';
import { readText } from '../../dictionaries/compiler/source-text.js';
import { tcp, updateTls } from '../index.js';
import { type Place, reasonOf, withoutOptionName } from './file/faults.js';
import type { AgentFile, ListenerEntry } from './file/schema.js';

/** What a reload can replace while the connections stay up. */
export interface Material {
  readonly cert: string;
  readonly key: string;
  readonly ca: string;
  readonly crl: string[];
}

export interface Security {
  readonly material: Material;
  readonly servername: string | undefined;
  readonly verifyOriginHost: boolean;
  readonly inband: boolean;
}

type FileKey = keyof Material;

export function readPem(folder: string, path: string, place: Place): string | undefined {
  const whole = resolve(folder, path);
  try {
    const text = readText(whole);
    if (text.includes('-----BEGIN ')) return text;
    return place.report(`${whole} is not PEM; convert it with openssl`);
  } catch (thrown) {
    return place.report(`${whole}: ${reasonOf(thrown)}; give a path from this file's folder, or a whole one`);
  }
}

export class Certificates {
  /** Whether any entry has asked for TLS. */
  areUsed = false;
  /** By paths, so that a fault in files that many entries share is reported once. */
  readonly #tried = new Map<string, Material | undefined>();

  constructor(
    private readonly shared: AgentFile['certificates'],
    private readonly folder: string,
    private readonly sharedPlace: Place,
  ) {}

  /** Gives nothing for an entry without TLS, or one with a fault. */
  securityOf(tls: ListenerEntry['tls'], place: Place): Security | undefined {
    if (!tls) return undefined;
    this.areUsed = true;
    const { servername, verifyOriginHost = true, inband = false, ...own } = tls === true ? {} : tls;
    const paths = { ...this.shared, ...own };
    const placeOf = (name: FileKey): Place => (own[name] === undefined ? this.sharedPlace : place).at(name);
    // Without a ca of its own, Node would trust every public authority.
    const missing = (['cert', 'key', 'ca'] as const).filter((name) => paths[name] === undefined);
    if (missing.length > 0)
      return place.report(`TLS lacks ${missing.join(', ')}; name the files under "certificates", or here`);
    const id = JSON.stringify(paths);
    if (!this.#tried.has(id)) this.#tried.set(id, this.#read(paths, placeOf));
    const material = this.#tried.get(id);
    return material && { material, servername, verifyOriginHost, inband };
  }

  #read(
    paths: NonNullable<AgentFile['certificates']>,
    placeOf: (name: FileKey) => Place,
  ): Material | undefined {
    const [cert, key, ca, crl] = (['cert', 'key', 'ca', 'crl'] as const).map((name) => {
      const path = paths[name];
      return path === undefined ? '' : readPem(this.folder, path, placeOf(name));
    });
    if (!cert || !key || !ca || crl === undefined) return undefined;
    const material = { cert, key, ca, crl: crl ? [crl] : [] };
    try {
      // An update is checked more closely than a new transport is, such as for expiry. A reload relies on that.
      updateTls(tcp({ tls: material }), material);
      return material;
    } catch (thrown) {
      const blamed = (['crl', 'ca', 'key'] as const).find((name) => reasonOf(thrown).includes(`tls.${name}`));
      const advice = 'give a current certificate, its own key without a passphrase, and whole PEM files';
      return placeOf(blamed ?? 'cert').report(`${withoutOptionName(thrown)}; ${advice}`);
    }
  }
}

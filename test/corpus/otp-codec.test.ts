import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { decode, encode } from 'diameter-actors';
import accounting from 'diameter-actors/dictionaries/accounting';
import accounting3588 from 'diameter-actors/dictionaries/accounting-rfc3588';
import base from 'diameter-actors/dictionaries/base';
import base3588 from 'diameter-actors/dictionaries/base-rfc3588';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import fc from 'fast-check';
import ipaddr from 'ipaddr.js';
import { beforeAll, describe, expect, test } from 'vitest';
import { arbitraryMsg } from '../support/arbitrary-message.js';

const SAMPLES_PER_MESSAGE = 60;

/** OTP's Credit-Control is RFC 4006's: it has only CCR and CCA, and none of the AVPs from 653 to 669. */
function asRfc4006(dictionary: any) {
  const later = dictionary.avps
    .filter(({ code }: any) => code >= 653 && code <= 669)
    .map(({ name }: any) => name);
  const narrowed = (each: any) => ({
    ...each,
    rules: each.rules?.filter(({ name }: any) => !later.includes(name)),
  });
  const messages = dictionary.messages.filter(({ code }: any) => code === 272);
  return { ...dictionary, avps: dictionary.avps.map(narrowed), messages: messages.map(narrowed) };
}

/** Under RFC 3588, OTP's `answer-message` has room for one Proxy-Info. */
function withOneProxyInfo(dictionary: any) {
  const narrowed = (rule: any) => (rule.name === 'Proxy-Info' ? { ...rule, max: 1 } : rule);
  const messages = dictionary.messages.map((each: any) =>
    each.name === 'answer-message' ? { ...each, rules: each.rules.map(narrowed) } : each,
  );
  return { ...dictionary, messages };
}

/** OTP's signed integers stop one short of the least value, and it has only the base Termination-Causes. */
function valuesOf({ name, type }: { name: string; type: string }) {
  if (name === 'Termination-Cause') return fc.integer({ min: 1, max: 8 });
  if (type === 'Integer32') return fc.integer({ min: 1 - 2 ** 31 });
  return type === 'Integer64' ? fc.bigInt({ min: 1n - 2n ** 63n, max: 2n ** 63n - 1n }) : undefined;
}

const binary = (value: Buffer | string) => `<<${[...Buffer.from(value)]}>>`;

function valueTerm(dictionary: any, name: string, value: any): string {
  if (name === 'AVP') {
    const { code, vendorId, isMandatory, needEncryption, data } = value;
    return `{diameter_avp,${code},${vendorId},${isMandatory},${needEncryption},${binary(data)}${',undefined'.repeat(4)}}`;
  }
  switch (dictionary.avps.find((avp: any) => avp.name === name).type) {
    case 'Grouped':
      return mapTerm(dictionary, value);
    case 'Address': {
      const address: any = ipaddr.parse(value);
      return `{${address.octets ?? address.parts}}`;
    }
    case 'Time': {
      const parts = value.toISOString().split(/\D/).map(Number);
      return `{{${parts.slice(0, 3)}},{${parts.slice(3, 6)}}}`;
    }
    case 'DiameterURI':
      return `{diameter_uri,${value.type},${binary(value.fqdn)},${value.port},${value.transport},'${value.protocol}'}`;
    default:
      return typeof value === 'number' || typeof value === 'bigint' ? String(value) : binary(value);
  }
}

/** A message or group as an Erlang map from names to lists of values. */
function mapTerm(dictionary: any, fields: object): string {
  const pairs = Object.entries(fields).flatMap(([name, given]) => {
    const terms = [given].flat().map((value) => valueTerm(dictionary, name, value));
    return terms.length > 0 ? [`'${name}'=>[${terms}]`] : [];
  });
  return `#{${pairs}}`;
}

const modules: Record<string, any> = {
  diameter_gen_base_rfc6733: base,
  diameter_gen_base_rfc3588: withOneProxyInfo(base3588),
  diameter_gen_acct_rfc6733: accounting,
  diameter_gen_base_accounting: accounting3588,
  rfc4006_cc: creditControl,
};

const cases = Object.entries(modules).flatMap(([module, dictionary]) => {
  const shared = dictionary === creditControl ? asRfc4006(dictionary) : dictionary;
  return shared.messages.flatMap(({ name }: any) =>
    fc
      .sample(arbitraryMsg(shared, name, { density: 0.8, valuesOf }), {
        seed: 6733,
        numRuns: SAMPLES_PER_MESSAGE,
      })
      .map((msg) => {
        const { bin, msg: complete } = encode(dictionary, name, msg) as any;
        return { module, name, msg, complete, bin, theirs: '', verdict: '' };
      }),
  );
});

beforeAll(() => {
  const folder = mkdtempSync(join(tmpdir(), 'otp-codec-'));
  const file = join(folder, 'cases');
  const terms = cases.map(
    ({ module, name, msg, bin }) =>
      `{${module},'${name}',${mapTerm(modules[module], msg)},<<"${bin.toString('hex')}">>}.\n`,
  );
  try {
    writeFileSync(file, terms.join(''));
    const script = fileURLToPath(new URL('otp-codec.escript', import.meta.url));
    const lines = execFileSync('escript', [script, file], { encoding: 'utf8', maxBuffer: 2 ** 28 })
      .trim()
      .split('\n');
    expect(lines).toHaveLength(cases.length);
    for (const [index, line] of lines.entries()) {
      const space = line.indexOf(' ');
      Object.assign(cases[index], { theirs: line.slice(0, space), verdict: line.slice(space + 1) });
    }
  } finally {
    rmSync(folder, { recursive: true });
  }
});

describe.each(Object.keys(modules))('random valid messages of %s', (module) => {
  const own = cases.filter((each) => each.module === module);

  test('that we encode, OTP decodes to equal values', () => {
    expect(own.length).toBeGreaterThan(SAMPLES_PER_MESSAGE);
    for (const { name, msg, verdict } of own)
      expect(verdict, `${name} ${mapTerm(modules[module], msg)}`).toBe('same');
  });

  test('that OTP encodes, we decode to equal values', () => {
    // A random answer-message may have a success code, which the E bit makes an error.
    const tolerate = { 'answer-message.Result-Code': true } as const;
    for (const { name, msg, complete, theirs } of own) {
      const packet: any = decode(modules[module], Buffer.from(theirs, 'hex'), { tolerate });
      expect([packet.name, packet.errors, packet.msg]).toEqual([name, [], { ...complete, ...msg }]);
    }
  });
});

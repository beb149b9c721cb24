import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import { describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { loadPlan } from '../../src/agent/plan.js';
import { starterFile } from '../../src/agent/starter.js';
import { Authority } from '../support/certificates.js';
import { folder, manifest, root } from '../support/files.js';
import { faultsOf } from './support.js';

const stored = (name: string) => readFileSync(join(root, 'test/agent/stored', name), 'utf8');
const planOf = (file: string | Buffer, others = {}) =>
  loadPlan(folder({ 'agent.yaml': file, ...others })('agent.yaml'));

const HEAD = 'host: dra.example.org\nrealm: example.org\nlisten: [{ tcp: 127.0.0.1:3868 }]\n';
/** Its route begins at line 5, column 5. */
const route = (...lines: string[]) => `${HEAD}routes:\n  - ${lines.join('\n    ')}\n`;
/** Its text begins at line 5. */
const further = (text: string) => `${HEAD}routes: []\n${text}\n`;

const STARTER = starterFile('agent.schema.json');
const UNCOMMENTED = STARTER.replace(/^( *)# (?!yaml-)/gm, '$1');

function filesOfVersion1() {
  const issuer = new Authority('Test authority');
  const { cert, key } = issuer.issue('dra.example.org');
  const others = { 'zones.dia': stored('zones.dia'), 'last.mjs': 'export default () => {};' };
  return { 'dra.pem': cert, 'dra.key': key, 'ca.pem': issuer.cert, 'crl.pem': issuer.crl(), ...others };
}

describe('a file', () => {
  it('without a version is of version 1', async () => {
    const { file, warnings } = await planOf(stored('least.yaml'));
    expect(warnings).toEqual([]);
    expect((await planOf(`version: 1\n${stored('least.yaml')}`)).file).toEqual({ version: 1, ...file });
  });

  it('of version 1, with every key, means what it always has', async () => {
    const { file, capabilities, links, routes, warnings } = await planOf(
      stored('version-1.yaml'),
      filesOfVersion1(),
    );
    const meaning = {
      file,
      capabilities,
      transports: links.map(({ transport }) => transport.name),
      conditions: routes.all.map(({ when }) => when),
      warnings,
    };
    expect(JSON.parse(JSON.stringify(meaning))).toEqual(JSON.parse(stored('version-1.json')));
  });

  it('keeps digits as they were written', async () => {
    const { routes } = await planOf(
      route('when: { imsi: [00101, 001010000000001], msisdn: +15550100 }', 'to: a'),
    );
    expect(routes.all[0]!.when).toEqual({ imsi: ['00101', '001010000000001'], msisdn: ['15550100'] });
  });

  const utf16 = (text: string) => Buffer.from(text, 'utf16le');
  it.each([
    ['a byte order mark', (text) => `\ufeff${text}`],
    ['CRLF', (text) => text.replaceAll('\n', '\r\n')],
    ['UTF-16 and CRLF', (text) => utf16(`\ufeff${text.replaceAll('\n', '\r\n')}`)],
    ['big-endian UTF-16', (text) => utf16(`\ufeff${text}`).swap16()],
  ])('saved with %s reads the same, and has its faults in the same places', async (_, save) => {
    const text = route('name: Zürich', 'to: a');
    expect((await planOf(save(text))).file).toEqual((await planOf(text)).file);
    expect(await faultsOf(save(`${text}    stiky: session\n`))).toEqual([
      '7:5: routes[0].stiky: unknown key; did you mean "sticky"?',
    ]);
  });

  it('in a code page, which could be any, may have more than ASCII only in its comments', async () => {
    const saved = (name: string) => Buffer.from(route(`name: ${name} # Zürich`, 'to: a'), 'latin1');
    expect(await faultsOf(saved('north'))).toEqual([]);
    expect(await faultsOf(saved('Zürich'))).toEqual([
      '5:11: this is not ASCII, and the file is not Unicode; save it as UTF-8',
    ]);
  });

  it('may use anchors, and leave a list with nothing in it', async () => {
    const { file } = await planOf(
      `${route('&both { to: [a, b] }')}  - { <<: *both, sticky: session }\npeers:\n`,
    );
    expect(file).toMatchObject({
      peers: [],
      routes: [{}, { to: [{ host: 'a' }, { host: 'b' }], sticky: 'session' }],
    });
  });

  it('to start from is valid, and so is all that it has commented out', async () => {
    expect(await planOf(STARTER)).toMatchObject({ warnings: [], file: { routes: { length: 2 } } });
    expect(await planOf(UNCOMMENTED)).toMatchObject({
      warnings: [],
      file: { routes: { length: 4 }, store: {} },
    });
  });
});

describe('a fault has its line, its column and a suggestion', () => {
  it.each([
    ['# nothing', '1:1: the file is empty; "diameter agent" prints one to start from'],
    [
      'version: 2\nnew: key',
      '1:10: version: this release reads only version 1; upgrade diameter-actors to use this file',
    ],
    [`\`\`\`yaml\n${HEAD}`, '1:1: this line is Markdown; remove it'],
    [HEAD, '1:1: routes: it is missing; add "routes"'],
    [`${HEAD}rutes: []`, '4:1: rutes: unknown key; did you mean "routes"?'],
    [`${HEAD}routes:\n\t- to: a`, '5:1: YAML does not allow a tab as indentation; indent with spaces'],
    [
      `${HEAD}routes:\n\u00a0\u00a0- to: a`,
      '5:1: this is a no-break or other special space; type an ordinary one',
    ],
    [route('to: a', 'to: b'), '6:5: duplicate key "to"; keep one, or give it a list of values'],
    [route('name: "a', 'to: a'), '5:11: this is never closed; add its "'],
    [route('to: [a', 'sticky: session'), '5:9: this is never closed; add its ]'],
    [
      route('when: { destinationRealm: *.example.net }'),
      "5:31: YAML reads a leading * as an alias, and there is no such anchor; write '*.example.net'",
    ],
    [further('peers:\n  - tcp: [::1]:3868'), `6:10: YAML reads "[" as a list; write '[::1]:3868'`],
    [
      further('peers: [{ host: a, tcp: 3868 }]'),
      /^5:25: peers\[0\].tcp: "3868" will not do; give a host and port/,
    ],
    [further('peers: [{ host: a }]'), /^5:9: peers\[0\]: it has no address; add one/],
    [
      further('peers: [{ host: a, tcp: a, tls: true }]'),
      /^5:33: peers\[0\].tls: TLS lacks cert, key, ca; name the files/,
    ],
    [
      further('peers: [{ host: a, tcp: a }, { host: A, tcp: b }]'),
      /^5:38: peers\[1\].host: an earlier peer has this host; /,
    ],
    [
      further('accept: { addresses: 10.0.0.0/33 }'),
      /^5:22: accept.addresses: .*; give an IP address, or a range/,
    ],
    [
      further('store: { redis: "http://user:secret@host" }'),
      /^5:17: store.redis: it is no Redis URL; give one such as \S+$/,
    ],
    [
      further('limits: [{ incoming: { burst: 5 } }]'),
      /^5:22: limits\[0\].incoming: it has no rate; give perSecond/,
    ],
    [further('tolerate: { CER.Host-IP-Adress: true }'), /^5:13: .*; did you mean "Host-IP-Address"\?$/],
    [further('dictionaries: own.dia'), /^5:15: dictionaries: own.dia: .*no such file; give/],
    [route('when:', '  imsi:', 'to: a'), /^6:7: routes\[0\].when.imsi: it has no value; give digits/],
    [route('when: { imsi: [1*, 2x] }', 'to: a'), /^5:24: routes\[0\].when.imsi\[1\]: it must be .*'00101\*'/],
    [
      route('when: { application: s6 }', 'to: a'),
      /^5:26: routes\[0\].when.application: .*; did you mean "s6a"\?$/,
    ],
    [
      route('when: { command: PUR }', 'to: a'),
      /^5:22: .*PUR is command 321 or 307; give the code, or one application$/,
    ],
    [route('when: { avps: { User-Nam: x } }', 'to: a'), /^5:21: .*; did you mean "User-Name"\?$/],
    [route('name: x'), /^5:5: routes\[0\]: it leads nowhere; add one of to, /],
    [route('to: a', 'answer: 3002'), '6:5: routes[0].answer: the route also has "to"; keep one of them'],
    [route('to: a', 'timeout: 5'), /^6:14: routes\[0\].timeout: "5" will not do; give a time with its unit/],
    [
      route('to: a', 'edit: { request: { remove: [Class, Clas] } }'),
      /^6:40: .*remove\[1\]: .*; did you mean "Class"\?$/,
    ],
    [
      route('to: a', 'edit: { answer: { set: { Result-Code: ok } } }'),
      /^6:43: .*"ok" is no Unsigned32; give a whole number$/,
    ],
    [route('module: none.mjs'), /^5:13: routes\[0\].module: it does not load .*; give an ES module/],
  ])('%#: %j', async (text, fault) => {
    expect(await faultsOf(text)).toEqual([typeof fault === 'string' ? fault : expect.stringMatching(fault)]);
  });

  it('and one run shows many, in the order of the file', async () => {
    const faults = await faultsOf(`${route('to: a', 'stiky: yes', 'timout: 1s')}overload: sched\n`);
    expect(faults.map((each) => each.replace(/ .*; /, ' '))).toEqual([
      '6:5: did you mean "sticky"?',
      '7:5: did you mean "timeout"?',
      '8:11: did you mean "shed"?',
    ]);
  });

  it("such as a key that is not the certificate's, once for all that share it", async () => {
    const files = { ...filesOfVersion1(), 'dra.key': filesOfVersion1()['dra.key'] };
    const peers = 'peers: [{ host: a, tcp: a, tls: true }, { host: b, tcp: b, tls: true }]';
    expect(
      await faultsOf(further(`certificates: { cert: dra.pem, key: dra.key, ca: ca.pem }\n${peers}`), files),
    ).toEqual([
      expect.stringMatching(/^5:\d+: certificates\.(cert|key): .*; give a current certificate, its own key/),
    ]);
  });
});

it('what is allowed but probably a slip is a warning', async () => {
  const text = `${route('to: hs1.example.net')}  - to: x\npeers: [{ host: hss1.example.net, tcp: a }]\ncertificates: {}\n`;
  expect((await planOf(text)).warnings).toEqual([
    {
      line: 5,
      column: 9,
      message: expect.stringMatching(/only if it dials in; did you mean "hss1.example.net"\?$/),
    },
    { line: 6, column: 5, message: expect.stringContaining('no request gets past "route 1"') },
    { line: 8, column: 15, message: expect.stringContaining('every connection is in clear') },
  ]);
});

it("the package's JSON Schema takes the files as an editor reads them, and refuses faulty ones", () => {
  const schema = JSON.parse(readFileSync(join(root, manifest.exports['./agent.schema.json']), 'utf8'));
  const validate = new Ajv({ allowUnionTypes: true, meta: false, validateSchema: false }).compile(schema);
  for (const text of [
    stored('least.yaml'),
    stored('version-1.yaml'),
    STARTER,
    UNCOMMENTED,
    further('peers:'),
  ])
    expect(validate(parse(text)) || validate.errors).toBe(true);
  for (const text of [
    HEAD,
    route('stiky: session'),
    route('sticky: yes'),
    route('timeout: 5'),
    route('answer: 99'),
  ])
    expect(validate(parse(text))).toBe(false);
});

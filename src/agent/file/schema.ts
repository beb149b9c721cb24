/** Version 1 of the agent's file. The JSON Schema that the package ships is made from this. */
import * as v from 'valibot';
import {
  address,
  addressRange,
  choice,
  either,
  flag,
  hostName,
  hostPattern,
  isMapping,
  list,
  listOrNothing,
  mapping,
  mappingOf,
  oneOrMore,
  optional,
  readAddress,
  readFlag,
  required,
  scalar,
  shortOrFull,
  text,
  time,
  wholeNumber,
} from './values.js';

export const FORMAT_VERSION = 1;

const path = text("a file's path");
const hosts = oneOrMore(hostName);
const applicationName = text('a name such as s6a, or an application id');

const advertise = optional(
  oneOrMore(
    shortOrFull(
      applicationName,
      (application) => ({ application }),
      mapping({
        application: required(applicationName, 'A name such as s6a, or an application id'),
        vendor: optional(wholeNumber(0), 'Puts it in a Vendor-Specific-Application-Id, unless it is 0'),
        accounting: optional(flag, 'Whether it is an Acct-Application-Id'),
      }),
    ),
  ),
  'The applications to name in CER and CEA. By default, relay and those that the routes name',
);

const accept = optional(
  mapping({
    hosts: optional(oneOrMore(hostPattern), 'The Origin-Hosts that may connect, besides those of peers'),
    addresses: optional(oneOrMore(addressRange), 'The addresses that may connect'),
  }),
  'Who may connect. By default, anyone',
);

const certificateFiles = {
  cert: optional(path, "The agent's certificate, followed by its issuers, as PEM"),
  key: optional(path, 'Its private key, as PEM'),
  ca: optional(path, 'The authorities to trust, as PEM'),
  crl: optional(path, 'Revocation lists, as PEM'),
};

const tls = optional(
  either(
    isMapping,
    mapping({
      ...certificateFiles,
      servername: optional(
        text('a name or an address'),
        "The name that a dialled peer's certificate must have",
      ),
      verifyOriginHost: optional(
        flag,
        "Whether a peer's certificate must name its Origin-Host. By default it must",
      ),
      inband: optional(flag, 'Starts TLS after capabilities exchange, as in RFC 3588'),
    }),
    flag,
  ),
  'true for TLS with the files under certificates, or the settings that differ',
);

const endpoint = {
  tcp: optional(address, 'A host and port for TCP'),
  sctp: optional(oneOrMore(address), 'A host and port for SCTP, or several with one port'),
  tls,
  advertise,
};

const listener = mapping({ ...endpoint, accept });

const peer = mapping({
  host: required(hostName, 'The Origin-Host that it must give'),
  ...endpoint,
  localAddress: optional(oneOrMore(text('an IP address')), 'The address to dial from. SCTP takes several'),
});

const digits = oneOrMore(text('digits such as 001010000000001, 00101* or 0010100-0010149'));
const names = oneOrMore(text("a name such as example.net, '*.example.net' or mme*"));
const anyScalar = scalar('a value', (given) => given, { type: ['string', 'number', 'boolean'] });

const when = mapping({
  application: optional(oneOrMore(applicationName), 'Names such as s6a, or application ids'),
  command: optional(
    oneOrMore(text('a request such as ULR, or a command code')),
    'Names such as ULR, or codes',
  ),
  imsi: optional(digits, 'From User-Name or Subscription-Id: exact, a prefix with *, or a range'),
  msisdn: optional(digits, 'From Subscription-Id or MSISDN: exact, a prefix with *, or a range'),
  destinationRealm: optional(names, "The request's Destination-Realm"),
  destinationHost: optional(names, "The request's Destination-Host"),
  originRealm: optional(names, "The request's Origin-Realm"),
  originHost: optional(names, "The request's Origin-Host"),
  from: optional(names, 'The peer that handed the request to the agent'),
  avps: optional(
    mappingOf(oneOrMore(anyScalar), 'values by path, such as "Called-Station-Id: internet"'),
    'Values by the path of an AVP, or true for present and false for absent',
  ),
});

/** The dictionary, and not the schema, says what form an AVP's value has. */
const avpValues = mappingOf(v.unknown(), 'values by path, such as "Destination-Realm: example.net"');

const edit = mapping({
  set: optional(avpValues, 'Replaces these AVPs, or adds them'),
  remove: optional(oneOrMore(text('the path of an AVP')), 'Drops every occurrence of these AVPs'),
  add: optional(avpValues, 'Appends these AVPs'),
});

const nextHop = shortOrFull(
  hostName,
  (host) => ({ host }),
  mapping({
    host: required(hostName, "A peer's Origin-Host"),
    priority: optional(
      wholeNumber(0, 65535),
      'It is used only when none with a lower number is up. Defaults to 1',
    ),
    weight: optional(wholeNumber(1, 65535), 'Its share, among those of its priority. Defaults to 1'),
  }),
);

const discover = mapping({
  realm: optional(hostName, 'The realm whose NAPTR or SRV records name the peers'),
  application: optional(applicationName, 'The application to look for in NAPTR records'),
  host: optional(hostName, 'A name each of whose addresses is a peer'),
  port: optional(wholeNumber(1, 65535), 'The port for host'),
  protocols: optional(oneOrMore(choice('tcp', 'tls', 'sctp')), 'Those that may be used'),
  tls,
  dns: optional(
    oneOrMore(text('an IP address, with or without a port')),
    "DNS servers, in place of the system's",
  ),
});

const resultCode = wholeNumber(1000, 5999);

const answer = shortOrFull(
  resultCode,
  (result) => ({ result }),
  mapping({
    result: required(resultCode, 'The Result-Code'),
    vendor: optional(wholeNumber(1), 'Makes it an Experimental-Result of this vendor, such as 10415'),
    message: optional(text('some words'), 'An Error-Message'),
    avps: optional(avpValues, 'Further AVPs'),
  }),
);

const redirectHosts = oneOrMore(
  text(
    'a host, or a URI such as aaa://hss.example.net:3868',
    /^(?:aaas?:\/\/[\w.-]+(?::\d{1,5})?(?:;transport=(?:tcp|sctp))?(?:;protocol=diameter)?|[\w.-]+)$/,
  ),
);

const redirect = shortOrFull(
  redirectHosts,
  (to) => ({ to }),
  mapping({
    to: required(redirectHosts, 'Origin-Hosts or DiameterURIs'),
    usage: optional(
      choice('ALL_SESSION', 'ALL_REALM', 'REALM_AND_APPLICATION', 'ALL_APPLICATION', 'ALL_HOST', 'ALL_USER'),
      'Which later requests the sender may send straight there',
    ),
    cache: optional(time(1000), 'For how long it may'),
  }),
);

const route = mapping({
  name: optional(text('a name'), 'Its name in metrics and in --explain'),
  when: optional(when, 'What a request must have. Without it, the route takes every request'),
  to: optional(oneOrMore(nextHop), "The next hops, or destination-realm for any peer in the request's realm"),
  discover: optional(discover, 'Finds the next hops in DNS'),
  answer: optional(answer, 'Answers with this result, in place of a next hop'),
  redirect: optional(redirect, 'Answers 3006 with these hosts, in place of a next hop'),
  module: optional(path, 'A JavaScript module whose default export is asked about each request first'),
  sticky: optional(
    choice('session', 'pcrf'),
    "Keeps a session on its server. With pcrf, Rx also finds Gx's PCRF",
  ),
  edit: optional(
    mapping({
      request: optional(edit, 'Changes to the request'),
      answer: optional(edit, 'Changes to its answer'),
    }),
    'Changes to AVPs',
  ),
  timeout: optional(time(), 'How long to wait for the answer, failovers included. Defaults to 5s'),
  attemptTimeout: optional(time(), 'How long one next hop may be silent before another is tried'),
});

const peerGroup = either((given) => typeof given === 'string' && readFlag(given) !== undefined, flag, hosts);

const allowance = mapping({
  perSecond: optional(wholeNumber(1), 'Requests a second'),
  burst: optional(wholeNumber(1), 'How many may come at once. Defaults to a tenth of perSecond'),
  inFlight: optional(wholeNumber(1), 'Requests that have not been answered'),
});

const limit = mapping({
  peers: optional(hosts, 'Whom it covers. By default, every peer'),
  shared: optional(flag, 'Whether they share one allowance'),
  incoming: optional(allowance, 'Requests from them'),
  outgoing: optional(allowance, 'Requests to them'),
});

const natsName = text('letters, digits, - and _', /^[\w-]+$/);

const nats = {
  nats: optional(oneOrMore(text('a server such as 127.0.0.1:4222')), 'The NATS servers'),
  user: optional(text('a name'), 'For NATS'),
  pass: optional(text('a password'), 'For NATS'),
  token: optional(text('a token'), 'For NATS'),
  ca: optional(path, 'The authorities to trust, as PEM, for TLS to the servers'),
  replicas: optional(wholeNumber(1, 5), 'How many NATS servers keep the bucket, if the agent creates it'),
};

const store = mapping({
  redis: optional(
    // Not through `text`, whose message would quote the password.
    v.pipe(
      v.string('give a URL such as redis://127.0.0.1:6379'),
      v.check(
        (url) => /^rediss?:\/\//.test(url) && URL.canParse(url),
        'it is no Redis URL; give one such as redis://127.0.0.1:6379',
      ),
    ),
    'A URL such as redis://127.0.0.1:6379',
  ),
  ...nats,
  name: optional(natsName, "The NATS bucket, or the start of Redis's keys. Defaults to diameter-agent"),
  timeout: optional(time(), 'After this long a request goes by the routes alone. Defaults to 250ms'),
});

const bindings = mapping({
  idleTimeout: optional(time(1000), 'How long an unused binding is kept. Defaults to 1d'),
  max: optional(wholeNumber(1), 'How many are kept. Defaults to 1000000'),
  failover: optional(flag, 'Whether a session moves when its server is down or busy. By default it does'),
  ipDomains: optional(
    mappingOf(hosts, 'the gateways of each IP-Domain-Id'),
    'The gateways of each IP-Domain-Id',
  ),
});

const cluster = mapping({
  ...nats,
  nats: nats.nats.wrapped,
  number: required(wholeNumber(0, 255), "This agent's number, which no other in the cluster has"),
  name: optional(natsName, 'Keeps clusters on one broker apart. Defaults to diameter'),
});

const LOOPBACK = '127.0.0.1';
const readPort = (given: string): number | undefined =>
  /^\d+$/.test(given) && +given <= 0xffff ? +given : undefined;

const monitor = mapping({
  http: optional(
    scalar(
      'a port on loopback, a host and port such as 0.0.0.0:9868, or false',
      (given) => {
        if (readFlag(given) === false) return false;
        return readPort(given) === undefined ? readAddress(given) : { host: LOOPBACK, port: readPort(given) };
      },
      { type: ['string', 'integer', 'boolean'] },
    ),
    'Where /ready and /metrics are served. Defaults to 127.0.0.1:9868',
  ),
  inspector: optional(
    scalar('a port on loopback, true or false', (given) => readFlag(given) ?? readPort(given), {
      type: ['integer', 'boolean'],
    }),
    "The inspector's port on loopback, or false. Defaults to a free one",
  ),
});

export const agentFile = mapping({
  version: optional(
    scalar(`${FORMAT_VERSION}`, (given) => (+given === FORMAT_VERSION ? FORMAT_VERSION : undefined), {
      type: 'integer',
      const: FORMAT_VERSION,
    }),
    "The version of the file's format. Defaults to 1",
  ),
  host: required(hostName, "The agent's Origin-Host"),
  realm: required(hostName, "The agent's Origin-Realm"),
  listen: optional(listOrNothing(listener), 'Where peers can connect'),
  peers: optional(listOrNothing(peer), 'The peers to dial'),
  routes: required(list(route), 'In order: the first that matches takes the request'),
  accept,
  certificates: optional(mapping(certificateFiles), 'The files for each listener and peer that has tls'),
  advertise,
  dictionaries: optional(oneOrMore(path), 'Dictionary files, for names that the bundled ones lack'),
  tolerate: optional(
    mappingOf(
      either(isMapping, mapping({ use: required(v.unknown(), 'The value to assume') }), flag),
      'rules by path, such as "CER.Host-IP-Address: true"',
    ),
    "Faults to accept in peers' CER, CEA, DWR and DPR, as the log suggests them",
  ),
  connections: optional(
    mapping({
      connectTimer: optional(time(), 'Between attempts to dial a peer. Defaults to 2s'),
      watchdogTimer: optional(time(6000), 'The silence after which a DWR goes. Defaults to 30s'),
      capxTimeout: optional(time(), 'For capabilities exchange. Defaults to 10s'),
      drain: optional(time(0), 'For the requests in hand, when a connection is to close. Defaults to 5s'),
      severalPerHost: optional(flag, 'Lets one Origin-Host have several connections'),
    }),
    'Timers, and how many connections a peer may have',
  ),
  overload: optional(
    choice('shed', 'pause', 'answer'),
    'What happens to requests that would be late. Defaults to shed',
  ),
  shedding: optional(
    mapping({
      targetDelay: optional(time(), 'How long a request may wait in overload. Defaults to 100ms'),
      trustDrmp: optional(peerGroup, 'The peers whose DRMP AVPs are believed'),
      defaultPriority: optional(wholeNumber(0, 15), 'The priority of other requests. Defaults to 10'),
    }),
    'Which requests are refused first',
  ),
  limits: optional(list(limit), 'Limits on rates and on requests in flight'),
  doic: optional(
    mapping({
      reactTo: optional(peerGroup, 'The peers whose overload reports are obeyed, or true for all'),
      forwardedBy: optional(peerGroup, 'Those of them that are also believed about other hosts'),
      reportTo: optional(peerGroup, 'The peers that may receive reports, or true for all'),
      reportTypes: optional(
        oneOrMore(choice('host', 'realm')),
        'What the reports are about. Defaults to host',
      ),
    }),
    'Overload reports (RFC 7683)',
  ),
  bindings: optional(bindings, 'How sticky routes keep their bindings'),
  store: optional(
    store,
    'Keeps bindings in Redis or NATS, where other agents share them. By default, in memory',
  ),
  cluster: optional(cluster, "Lets agents use one another's connections"),
  monitor: optional(monitor, 'Readiness, metrics and the inspector'),
});

export type AgentFile = v.InferOutput<typeof agentFile>;
export type ListenerEntry = v.InferOutput<typeof listener>;
export type PeerEntry = v.InferOutput<typeof peer>;
export type RouteEntry = v.InferOutput<typeof route>;
export type EditEntry = v.InferOutput<typeof edit>;
export type AnswerEntry = v.InferOutput<typeof answer>;
export type DiscoverEntry = v.InferOutput<typeof discover>;

import { Action } from '../../actors/model/actions.js';
import type { UntypedApplication, UntypedServiceOptions } from '../../actors/model/service-options.js';
import {
  anything,
  arrayOf,
  boolean,
  type Check,
  type Checks,
  callable,
  integer,
  invalid,
  isRecord,
  milliseconds,
  mustBe,
  oneOf,
  orFunction,
  refused,
  shape,
  text,
} from '../../actors/util/checks.js';
import { quote } from '../../actors/util/log.js';
import { checkDictionary, codecFor } from '../../dictionaries/codec/index.js';
import type { Dictionary } from '../../dictionaries/dictionary.js';
import { didYouMean } from '../../dictionaries/suggest.js';
import { discard, proxy, relay } from '../actions.js';
import { capabilities, isCapability } from './capabilities.js';
import { usableDictionary } from './dictionary.js';
import { limitChecks, sharedChecks } from './transport.js';

const ROUTER_METHODS = ['pin', 'route', 'divert', 'reroute', 'reach', 'peerDown'];

const router: Check = (value, path) => {
  if (!isRecord(value) || !ROUTER_METHODS.some((name) => name in value))
    mustBe(path, 'a router, such as routingTable() or followRedirects() gives', value);
  for (const name of ROUTER_METHODS) if (value[name] !== undefined) callable(value[name], `${path}.${name}`);
};

const checkApplicationShape = shape(
  {
    dictionary: usableDictionary,
    state: anything,
    callMutatesState: boolean,
    answerErrors: oneOf('callback', 'report', 'discard'),
    requestErrors: oneOf('answer_3xxx', 'answer', 'callback'),
    routers: arrayOf(router),
    actor: callable,
    peerUp: callable,
    peerDown: callable,
    pickPeer: callable,
    prepareRequest: callable,
    prepareRetransmit: callable,
    handleAnswer: callable,
    handleError: callable,
    handleRequest: orFunction((value, path) => {
      if (!isRecord(value)) mustBe(path, 'a function, or an object of functions by request name', value);
    }),
  } satisfies Checks<UntypedApplication>,
  ['dictionary'],
);

/** `relay` and `relay()` are easily written for `() => relay()`. */
const notAnAction: Check = (value, path) => {
  const uncalled = Object.entries({ relay, proxy, discard }).find(([, action]) => action === value);
  const name = value instanceof Action ? value.type : uncalled?.[0];
  if (name) invalid(`${path} must be a function that returns the action, such as () => ${name}()`);
};

const requestsOf = (dictionary: Dictionary): string[] =>
  dictionary.messages.map(({ name }) => name).filter((name) => codecFor(dictionary).requestNamed(name));

/** A handler is easily written beside `handleRequest`, where a session server has its own. */
const noLooseHandler: Check = (value, path) => {
  if (!isRecord(value) || value.dictionary === undefined) return;
  usableDictionary(value.dictionary, `${path}.dictionary`);
  checkDictionary(value.dictionary);
  const loose = requestsOf(value.dictionary).find((name) => Object.hasOwn(value, name));
  if (loose) invalid(`${path} has ${quote(loose)}, which belongs in ${path}.handleRequest`);
};

const application: Check = (value, path) => {
  if (isRecord(value) && 'avps' in value && 'messages' in value)
    invalid(`${path} is a dictionary; give it as { dictionary }`);
  noLooseHandler(value, path);
  checkApplicationShape(value, path);
  const { dictionary, handleRequest } = isRecord(value) ? value : {};
  checkDictionary(dictionary);
  if (dictionary.id === undefined) {
    invalid(`${path}.dictionary ${dictionary.name} has no @id; a dictionary of AVPs goes in avpDictionaries`);
  }
  notAnAction(handleRequest, `${path}.handleRequest`);
  const requests = requestsOf(dictionary);
  for (const [name, handler] of Object.entries(isRecord(handleRequest) ? handleRequest : {})) {
    if (!requests.includes(name)) {
      invalid(
        `${path}.handleRequest has ${quote(name)}, which is no request of ${dictionary.name}${didYouMean(name, requests)}`,
      );
    }
    notAnAction(handler, `${path}.handleRequest.${name}`);
    if (handler !== undefined) callable(handler, `${path}.handleRequest.${name}`);
  }
};

const nodes = orFunction((value, path) => {
  if (Array.isArray(value)) arrayOf(text)(value, path);
  else if (typeof value !== 'boolean')
    mustBe(path, 'true, false, an array of node names or a function', value);
});

const serviceChecks: Checks<UntypedServiceOptions> = {
  ...sharedChecks,
  applications(value, path) {
    if (!isRecord(value)) mustBe(path, 'an object of applications by alias', value);
    if (Object.keys(value).length === 0) invalid(`${path} must have at least one application`);
    for (const [alias, each] of Object.entries(value)) application(each, `${path}.${alias}`);
  },
  capabilities: capabilities(['Origin-Host', 'Origin-Realm']),
  callbackTimeout: milliseconds,
  decodeFormat: oneOf('object', 'list', 'none'),
  limits: shape({ ...limitChecks, maxPendingCalls: integer(1) }),
  restrictConnections: orFunction((value, path) =>
    (Array.isArray(value) ? arrayOf(text) : oneOf(false, 'node', 'nodes'))(value, path),
  ),
  // Checked once it has been evaluated.
  sequence: anything,
  sharePeers: nodes,
  strictArities: oneOf(true, false, 'encode', 'decode'),
  strictDestination: boolean,
  stringDecode: boolean,
  trafficCounters: boolean,
  useSharedPeers: nodes,
};

const checkShape = shape(
  {
    ...serviceChecks,
    binsInfo: refused('has no meaning here: it reports on the binaries of Erlang processes'),
  },
  ['capabilities', 'applications'],
);

export function checkServiceOptions(options: unknown): asserts options is UntypedServiceOptions {
  const misplaced = isRecord(options) && Object.keys(options).find(isCapability);
  if (misplaced) invalid(`options has ${quote(misplaced)}, which belongs in options.capabilities`);
  checkShape(options, 'options');
}

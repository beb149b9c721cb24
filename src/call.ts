import type { CallOptions } from '../actors/model/call-options.js';
import type { Application } from '../actors/state/application.js';
import type { IdentifierSource } from '../actors/state/identifiers.js';
import type { ServiceRuntime } from '../actors/state/service-runtime.js';
import { Outgoing } from '../actors/traffic/outgoing.js';
import { RequestActor } from '../actors/traffic/request.js';
import { startRequest } from '../actors/traffic/requests.js';
import { abortError } from '../actors/util/abort.js';
import { anything, invalid, mustBe, shape } from '../actors/util/checks.js';
import { quote } from '../actors/util/log.js';
import { snapshot } from '../actors/util/snapshot.js';
import type { AvpInput, Header } from '../dictionaries/packet.js';
import { didYouMean } from '../dictionaries/suggest.js';
import { checkCallOptions } from './options/call.js';
import { copyRouting } from './options/copies.js';

/** A request with more than its AVPs: by `name` and `msg`, or as exactly this `header` and these `avps`. */
export interface WholeRequest {
  readonly name?: string | undefined;
  readonly msg?: object | undefined;
  readonly header?: Partial<Header> | undefined;
  readonly avps?: readonly AvpInput[] | undefined;
  readonly transportData?: unknown;
}

const NO_OPTIONS: CallOptions = {};

const checkWhole = shape(
  Object.fromEntries(
    ['name', 'msg', 'header', 'avps', 'transportData', 'bin', 'errors'].map((key) => [key, anything]),
  ),
);

export function applicationOf({ applications, name }: ServiceRuntime, alias: string): Application {
  const application = applications.get(alias);
  if (application) return application;
  const hint =
    didYouMean(String(alias), applications.keys()) || `; it has ${[...applications.keys()].join(', ')}`;
  return invalid(`Service ${quote(name)} has no application ${quote(String(alias))}${hint}`);
}

/** Without callbacks the AVPs are encoded before `call` returns, and never read again. */
const own = <Avps>({ hasCallCallbacks }: Application, avps: Avps): Avps =>
  hasCallCallbacks ? snapshot(avps) : avps;

function outgoingFrom(
  identifiers: IdentifierSource,
  application: Application,
  whole: WholeRequest,
): Outgoing {
  checkWhole(whole, 'request');
  const { name, msg, header, transportData } = whole;
  let request: Outgoing;
  if (name !== undefined && msg !== undefined)
    request = Outgoing.named(identifiers, application, name, own(application, msg));
  else if (header && whole.avps)
    request = Outgoing.raw(identifiers, application, header, own(application, whole.avps));
  else return mustBe('request', 'a name, { name, msg } or { header, avps }', whole);
  request.edit({ header, transportData }, application.codec);
  return request;
}

/** Starts a request's actor. Never throws: every failure is a rejection. */
export function call(
  service: ServiceRuntime,
  alias: string,
  what: string | WholeRequest,
  msg: object,
  options: CallOptions = NO_OPTIONS,
): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const application = applicationOf(service, alias);
    if (options !== NO_OPTIONS) checkCallOptions(options, 'options');
    if (options.signal?.aborted) throw abortError(options.signal);
    const request =
      typeof what === 'string'
        ? Outgoing.named(service.identifierSource, application, what, own(application, msg))
        : outgoingFrom(service.identifierSource, application, what);
    const destination = request.destination(application.codec);
    if (service.phase !== 'running') throw service.stoppedError('stopped');
    const copy = options === NO_OPTIONS ? options : copyRouting(options);
    startRequest(
      service,
      new RequestActor(service, application, request, destination, copy, { resolve, reject }),
    );
  });
}

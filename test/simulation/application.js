/** The callbacks of one run of a host's service, as the seed and the host's settings decide. */
import {
  answerMessage,
  detectDuplicates,
  discard,
  followRedirects,
  proxy,
  redirect,
  relay,
  retry,
  routingTable,
} from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';
import relayDictionary from 'diameter-actors/dictionaries/relay';

const WITHOUT_SUBSCRIPTION_ID = { remove: [{ code: 443 }] };

export function applicationOf(host) {
  const { world, witness, role, settings } = host;
  const { dice, erratic, sometimes } = world;
  const tracked = (name) => (peer) => {
    witness.callback(name, peer);
    return erratic(() => {});
  };
  const ended = (_outcome, { extra }) => {
    if (extra)
      world.expect(++extra.endings === 1, `call ${extra.id} reached handleAnswer or handleError twice`);
    return erratic(() => {});
  };
  const retries = ({ extra }) => extra && world.trouble.on && dice.oneIn(3);
  const handleAnswer = (answer, context) =>
    answer.header.isError && retries(context) ? erratic(() => retry()) : ended(answer, context);
  const handleError = (error, context) => {
    if (!retries(context)) return ended(error, context);
    context.extra.timeouts++;
    return erratic(() => retry());
  };
  const pickPeer = (peers, { destination }) =>
    erratic(() => peers.find((peer) => peer.host === destination.host) ?? dice.pick(peers));
  const hide = settings.hides && HIDING[role]?.[settings.hides];
  const retransmit = dice.pick(role === 'relay' ? RETRANSMIT_EDITS.slice(0, -1) : RETRANSMIT_EDITS);
  return {
    dictionary: role === 'relay' ? relayDictionary : creditControl,
    callMutatesState: dice.oneIn(3),
    routers: settings.routers ? routersOf(host) : undefined,
    peerUp: tracked('peerUp'),
    peerDown: tracked('peerDown'),
    pickPeer: sometimes(pickPeer),
    prepareRequest: hide
      ? (request) => erratic(() => hide(request))
      : sometimes((request) => erratic(() => request)),
    prepareRetransmit: sometimes((request) => erratic(() => retransmit(request))),
    handleAnswer: sometimes(handleAnswer),
    handleError: sometimes(handleError),
    handleRequest: role === 'relay' ? forwarding(host) : serving(host),
  };
}

/** A `prepareRequest` for each way to hide. A relay that hides by `whole` does so in `proxy` instead. */
const HIDING = {
  client: {
    set: () => ({ set: { 'User-Name': 'pseudonym' } }),
    remove: () => ({ remove: ['User-Name'] }),
    whole: ({ msg }) => ({ msg: { ...msg, 'User-Name': undefined } }),
  },
  relay: {
    set: () => ({ ...WITHOUT_SUBSCRIPTION_ID, set: { 'Origin-State-Id': 1 } }),
    remove: () => WITHOUT_SUBSCRIPTION_ID,
  },
};

/** None of these touches a hidden AVP. The last needs a `msg`, which a relay lacks. */
const RETRANSMIT_EDITS = [
  () => {},
  (request) => request,
  () => ({ set: { 'Origin-State-Id': 7 } }),
  () => ({ remove: ['Origin-State-Id'] }),
  () => ({ add: [{ code: 99_999, data: Buffer.from('again') }] }),
  ({ msg }) => ({ msg: { ...msg, 'Origin-State-Id': 8 } }),
];

const hostsOf = (list) => list.map(({ host }) => host);

function routersOf({ world, role, upstream, sibling }) {
  if (role === 'server') return undefined;
  // Enough attempts to try every peer.
  const table = (routes) => routingTable(routes, { maxAttempts: 4 });
  if (role === 'client') return [table([{ peers: hostsOf(upstream) }]), followRedirects()];
  const route = (hosts) => ({
    realm: hosts[0].realm,
    peers: [...hostsOf(hosts), { host: sibling.host, priority: 2 }],
  });
  return [table([route(world.servers), route(world.clients)])];
}

function forwarding({ world, settings, sibling }) {
  const { dice, trouble } = world;
  const filter = settings.routers
    ? undefined
    : dice.pick(['realm', { first: ['realm', { host: sibling.host }] }]);
  return () =>
    world.erratic(() => {
      if (trouble.on && dice.oneIn(25))
        return redirect(dice.pick(world.servers).host, { usage: 'ALL_REALM', cacheSeconds: 2 });
      const options = { filter, timeout: 2500, attemptTimeout: world.attemptTimeout() };
      if (settings.hides !== 'whole') return relay(options);
      const answer = world.sometimes(() => world.erratic(() => {}));
      return proxy({ ...options, request: WITHOUT_SUBSCRIPTION_ID, answer });
    });
}

function serving(host) {
  const { world, name, role, settings } = host;
  const { dice, trouble } = world;
  const charged = new Set();
  // An application with routers may be a proxy, so it gets every request.
  const handle = ({ header, msg }) => {
    const call = world.callOf(msg);
    const expect = (holds, fault) => world.expect(holds, `${name} served call ${call.id} ${fault}`);
    call.served(host, header);
    expect(!settings.strictDestination || (call.to ?? host) === host, `though it is for ${call.to?.name}`);
    expect(!settings.detectsDuplicates || !charged.has(call), 'twice, past detectDuplicates');
    // Neither of these is remembered, so the next copy is served.
    if (trouble.on && dice.oneIn(15)) return dice.pick([discard(), Promise.resolve(answerMessage(3004))]);
    charged.add(call);
    const own = role === 'server' && { 'CC-Request-Type': 1, 'CC-Request-Number': call.id };
    const answer = () => ({ 'Result-Code': 2001, ...own });
    return call.work > 0 ? world.sleep(call.work).then(answer) : world.erratic(answer);
  };
  const handlers = { [role === 'server' ? 'CCR' : 'RAR']: handle };
  return settings.detectsDuplicates ? detectDuplicates(handlers, { clock: world.clock }) : handlers;
}

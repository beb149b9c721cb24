// A relay with two routes: example.net goes to server.ts, and for any other realm it asks redirect.ts.
// Usage: node relay.ts [port] [the ports of the servers and the redirect agent...]
import { createDiameter, followRedirects, relay, routingTable, tcp } from 'diameter-actors';
import relayDictionary from 'diameter-actors/dictionaries/relay';

const port = Number(process.argv[2] ?? 3868);
const upstreams = process.argv.length > 3 ? process.argv.slice(3).map(Number) : [3869, 3870];

const routes = routingTable([
  { realm: 'example.net', peers: ['ocs.example.net'] },
  { peers: ['redirect.example.org'] },
]);

const diameter = createDiameter();

const dra = await diameter.startService('dra', {
  capabilities: { 'Origin-Host': 'dra.example.org', 'Origin-Realm': 'example.org' },
  strictDestination: true,
  overload: 'shed',
  applications: {
    // The relay dictionary stands for every application, and leaves messages as bytes.
    all: { dictionary: relayDictionary, handleRequest: () => relay(), routers: [routes, followRedirects()] },
  },
});

dra.subscribe((event) => {
  if (event.type === 'up' || event.type === 'down')
    console.log(`${JSON.stringify(event.peer.host)} is ${event.type}`);
});

for (const upstream of upstreams) {
  await dra.addTransport({ connect: tcp({ host: '127.0.0.1', port: upstream }), connectTimer: 1000 });
}
const { address } = await dra.addTransport({ listen: tcp({ host: '127.0.0.1', port }) });
console.log(`dra.example.org listens on port ${address?.port}`);

for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => diameter.stop({ drain: 5000 }));

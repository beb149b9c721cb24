// A redirect agent. It forwards nothing, and tells the sender which hosts serve the request's realm.
// Usage: node redirect.ts [port]
import { createDiameter, redirect, routingTable, tcp } from 'diameter-actors';
import relayDictionary from 'diameter-actors/dictionaries/relay';

const port = Number(process.argv[2] ?? 3868);

const routes = routingTable([
  { realm: 'example.net', peers: ['ocs.example.net'] },
  { realm: 'mvno.example.net', peers: ['ocs.mvno.example.net'] },
]);

const diameter = createDiameter();

const agent = await diameter.startService('redirect', {
  capabilities: { 'Origin-Host': 'redirect.example.org', 'Origin-Realm': 'example.org' },
  strictDestination: true,
  overload: 'shed',
  applications: {
    all: {
      dictionary: relayDictionary,
      handleRequest: (request) => {
        const hosts = routes.hostsFor(request);
        console.log(hosts.length > 0 ? `Redirecting to ${hosts.join(', ')}` : 'No route');
        // For ten minutes the sender need not ask about this realm again. With no host, it gets 3002.
        return redirect(hosts, { usage: 'ALL_REALM', cacheSeconds: 600 });
      },
    },
  },
});

const { address } = await agent.addTransport({ listen: tcp({ host: '127.0.0.1', port }) });
console.log(`redirect.example.org listens on port ${address?.port}`);

for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => diameter.stop({ drain: 5000 }));

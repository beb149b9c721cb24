// A typed client and server on a generated module. It prints the answer.
import { createDiameter, memory } from 'diameter-actors';
import zones, { ZoneKind } from './zones.js';

const diameter = createDiameter();
const wire = memory();

const server = await diameter.startService('server', {
  capabilities: { 'Origin-Host': 'server.example.net', 'Origin-Realm': 'example.net' },
  applications: {
    zones: {
      dictionary: zones,
      handleRequest: {
        ZOR: ({ msg }) => ({
          'Result-Code': 2001,
          Zone: msg.Zone.map((zone) => ({ ...zone, 'Zone-Octets': zone['Zone-Octets'] + 1n })),
        }),
      },
    },
  },
});
await server.addTransport({ listen: wire });

const client = await diameter.startService('client', {
  capabilities: { 'Origin-Host': 'client.example.com', 'Origin-Realm': 'example.com' },
  applications: { zones: { dictionary: zones } },
});
await client.addTransport({ connect: wire });
await client.waitForPeer();

const request = { 'Session-Id': client.sessionId(), 'Destination-Realm': 'example.net' };
const zone = { 'Zone-Kind': ZoneKind.AWAY, 'Zone-Octets': 2n ** 63n, 'Zone-Digits': '1234' };
const { msg } = await client.call('zones', 'ZOR', { ...request, Zone: [zone] }, { timeout: 60_000 });
console.log(JSON.stringify(msg, (_, value) => (typeof value === 'bigint' ? String(value) : value)));
await diameter.stop();

// @ts-expect-error Zone is required, so the module's types still reach `call`.
export const mistaken = () => client.call('zones', 'ZOR', request);

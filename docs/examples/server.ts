// A charging server that grants ten minutes at a time from each subscriber's hour.
// Usage: node server.ts [port] [realm]
import { createDiameter, detectDuplicates, tcp } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';

const port = Number(process.argv[2] ?? 3868);
const realm = process.argv[3] ?? 'example.net';

const SUCCESS = 2001;
const CREDIT_LIMIT_REACHED = 4012;
const USER_UNKNOWN = 5030;

/** Seconds left, by User-Name. */
const balances = new Map([
  ['alice', 3600],
  ['bob', 3600],
]);

const diameter = createDiameter();

const ocs = await diameter.startService('ocs', {
  capabilities: { 'Origin-Host': `ocs.${realm}`, 'Origin-Realm': realm },
  strictDestination: true,
  overload: 'shed',
  applications: {
    cc: {
      dictionary: creditControl,
      // A request that is sent again after a failover must not be charged again.
      handleRequest: detectDuplicates({
        CCR: ({ msg }) => {
          // The stack adds Session-Id, Origin-Host, Origin-Realm and the application id.
          const echo = {
            'CC-Request-Type': msg['CC-Request-Type'],
            'CC-Request-Number': msg['CC-Request-Number'],
          };
          const user = msg['User-Name'] ?? '';
          const balance = balances.get(user);
          if (balance === undefined) return { ...echo, 'Result-Code': USER_UNKNOWN };

          const used = msg['Used-Service-Unit'].reduce((sum, unit) => sum + (unit['CC-Time'] ?? 0), 0);
          const left = Math.max(0, balance - used);
          balances.set(user, left);
          console.log(`${user} has ${left} s left`);

          if (!msg['Requested-Service-Unit']) return { ...echo, 'Result-Code': SUCCESS };
          if (left === 0) return { ...echo, 'Result-Code': CREDIT_LIMIT_REACHED };
          return {
            ...echo,
            'Result-Code': SUCCESS,
            'Granted-Service-Unit': { 'CC-Time': Math.min(600, left) },
          };
        },
      }),
    },
  },
});

const { address } = await ocs.addTransport({ listen: tcp({ host: '127.0.0.1', port }) });
console.log(`ocs.${realm} listens on port ${address?.port}`);

// Stopping finishes the requests in hand, for up to five seconds, and sends each peer a DPR.
// The process then ends by itself.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => diameter.stop({ drain: 5000 }));

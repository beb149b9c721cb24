import { threadId } from 'node:worker_threads';
import { answerMessage, discard, relay } from 'diameter-actors';
import creditControl from 'diameter-actors/dictionaries/credit-control';

let count = 0;

const orders = {
  exit: () => process.exit(3),
  throw() {
    throw new Error('The handler threw');
  },
  /** Prints, answers a little later, and then dies of an error that nothing catches. */
  doomed() {
    process.stdout.write('.');
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
    setImmediate(() => {
      throw new Error('The thread broke');
    });
  },
  wait: () => new Promise(() => {}),
  spin: () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0),
  discard,
  busy: () => answerMessage(3004),
  relay: async () => relay({ filter: 'realm' }),
  predicate: () => relay({ filter: () => true }),
};

/** Does what User-Name says, or tells which thread it is, how many requests it has had, and its peer. */
const CCR = ({ msg }, { peer }) =>
  orders[msg['User-Name']]?.() ?? {
    'Result-Code': 2001,
    'User-Name': `${threadId} ${peer.host}`,
    'CC-Request-Type': msg['CC-Request-Type'],
    'CC-Request-Number': ++count,
  };

export default { cc: { dictionary: creditControl, handleRequest: { CCR } } };

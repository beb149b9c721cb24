// The handler of test/bench/cluster.js. CC-Request-Number says how many rounds of arithmetic to do.
import creditControl from '../../dist/dictionaries/generated/credit-control.js';

/** A fixed amount of work. Waiting on a clock instead would seem to scale even on one core. */
export function work(rounds) {
  let value = 1;
  for (let round = 0; round < rounds; round++)
    value = (Math.imul(value ^ (value >>> 15), 0x2c1b3c6d) + round) | 0;
  return value >>> 0;
}

const CCR = ({ msg }) => ({
  'Result-Code': 2001,
  'CC-Request-Type': msg['CC-Request-Type'],
  'CC-Request-Number': work(msg['CC-Request-Number']),
});

export default { cc: { dictionary: creditControl, handleRequest: { CCR } } };

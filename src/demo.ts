/** `npm start`: a charging server and its gateways on loopback. `--inspect` keeps them running. */
import { live } from './demo/live.js';
import { tour } from './demo/tour.js';

const given = process.argv.slice(2);
if (given.length === 0) await tour();
else if (given.length === 1 && given[0] === '--inspect') await live();
else {
  console.error('Usage: npm start [-- --inspect]');
  process.exitCode = 2;
}

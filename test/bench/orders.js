// The child's side of processes.js.
import { createInterface } from 'node:readline';

const report = (value) => console.log(`=${JSON.stringify(value ?? {})}`);

/** Reports `ready`, then runs each line `[name, ...args]` of the input, and ends when that closes. */
export async function serveOrders(ready, orders) {
  report(ready);
  for await (const line of createInterface(process.stdin)) {
    const [name, ...args] = JSON.parse(line);
    report(await orders[name](...args));
  }
  process.exit();
}

export function cpuMicroseconds() {
  const { user, system } = process.cpuUsage();
  return user + system;
}

/** The bytes that stay after garbage collection, with those of buffers. */
export function liveBytes() {
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

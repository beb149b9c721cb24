/** How long a watchdog waits. */
import type { ActorSystem } from '../../supervision/index.js';

const JITTER = 2000;
/** Idle peers' timers expire on multiples of this, so that they share the cost of waking the process. */
const TICK = 100;
const FIRST_REDIAL = 500;
const REDIAL_GROWTH = 1.5;

/** How long a connection has to show that it is alive, when another wants its place. */
export const CHALLENGE_TIMEOUT = 3000;

/** RFC 3539 3.4.1: TwInit, give or take two seconds. */
export function jittered(twInit: number, system: ActorSystem, idle: boolean): number {
  const shortest = twInit - JITTER;
  const drawn = shortest + Math.floor(system.random() * (2 * JITTER + 1));
  return idle ? Math.max(shortest, drawn - ((system.scheduler.freshNow + drawn) % TICK)) : drawn;
}

/** The delay before quick recovery's nth dial, from 1. The jitter keeps a server's clients from returning as one. */
export function redialDelay(nth: number, { random }: ActorSystem): number {
  return Math.floor(FIRST_REDIAL * REDIAL_GROWTH ** (nth - 1) * (0.5 + random() / 2));
}

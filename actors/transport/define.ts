import { DiameterError } from '../../dictionaries/error.js';
import type { Message } from '../../supervision/behaviour.js';
import type { Transport } from '../model/transport.js';
import { isTransport } from '../model/transport.js';

/** Makes a transport from a `connect` function, a `listen` function, or both. */
export function defineTransport<Own extends Message = never>(definition: Transport<Own>): Transport;
export function defineTransport(definition: Transport): Transport {
  if (!isTransport(definition)) {
    throw new DiameterError(
      'invalid_option',
      'defineTransport needs a name, and connect or listen as a function',
    );
  }
  const { name, check, connect, listen } = definition;
  // Bound, because a definition may be an object with state of its own.
  return {
    ...definition,
    name,
    ...(typeof check === 'function' && { check: check.bind(definition) }),
    ...(typeof connect === 'function' && { connect: connect.bind(definition) }),
    ...(typeof listen === 'function' && { listen: listen.bind(definition) }),
  };
}

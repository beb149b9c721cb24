import type { Transport } from '../../model/transport.js';
import { listOf } from '../../util/merge.js';
import { snapshot } from '../../util/snapshot.js';
import { showEndpoint } from '../addresses.js';
import { defineTransport } from '../define.js';
import { withMessageCallback } from '../message-callback.js';
import { checkRole, DIAMETER_PORT } from '../socket-options.js';
import { SctpDialler, type SctpMessage } from './dialler.js';
import { listenSctp } from './listener.js';
import { checkSctpOptions, type SctpOptions } from './options.js';

/** A transport over the Linux kernel's SCTP. It needs the package `koffi`. */
export function sctp(options: SctpOptions = {}): Transport {
  checkSctpOptions(options, 'sctp');
  const settings = snapshot({ ...options });
  const { host = '*', port = DIAMETER_PORT, messageCb } = settings;
  return defineTransport<SctpMessage>({
    name: `sctp ${listOf(host)
      .map((address) => showEndpoint({ address, port }))
      .join(',')}`,
    check: (role) => checkRole('sctp', role, settings),
    connect: withMessageCallback<SctpMessage>(
      messageCb,
      (self, onSent) => new SctpDialler(self, settings, onSent).receive,
    ),
    listen: (context) => listenSctp(settings, context),
  });
}

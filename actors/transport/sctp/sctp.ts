import type { Transport } from '../../model/transport.js';
import { invalid } from '../../util/checks.js';
import { listOf } from '../../util/merge.js';
import { snapshot } from '../../util/snapshot.js';
import { showEndpoint } from '../addresses.js';
import { defineTransport } from '../define.js';
import { withMessageCallback } from '../message-callback.js';
import { checkRole, DIAMETER_PORT, TLS_PORT } from '../socket-options.js';
import { Credentials } from '../tls-credentials.js';
import { canServe } from '../tls-options.js';
import { SctpDialler, type SctpMessage } from './dialler.js';
import type { SctpSettings } from './establish.js';
import { listenSctp } from './listener.js';
import { checkSctpOptions, type SctpOptions } from './options.js';

/** A transport over the Linux kernel's SCTP, with or without TLS. It needs the package `koffi`. */
export function sctp(options: SctpOptions = {}): Transport {
  checkSctpOptions(options);
  const settings = settingsOf(snapshot({ ...options }));
  const { host = '*', port, messageCb, tls, credentials } = settings;
  return defineTransport<SctpMessage>({
    ...credentials?.handle,
    name: `${tls ? 'tls/sctp' : 'sctp'} ${listOf(host)
      .map((address) => showEndpoint({ address, port }))
      .join(',')}`,
    check(role) {
      checkRole('sctp', role, settings);
      if (role === 'listen' && tls && !canServe(tls))
        invalid('sctp.tls needs cert and key, or pfx, to listen');
    },
    connect: withMessageCallback<SctpMessage>(
      messageCb,
      (self, onSent) => new SctpDialler(self, settings, onSent).receive,
    ),
    listen: (context) => listenSctp(settings, context),
  });
}

function settingsOf(options: SctpOptions): SctpSettings {
  const { tls, port = tls ? TLS_PORT : DIAMETER_PORT, outboundStreams, inboundStreams } = options;
  if (!tls) return { ...options, port, credentials: undefined };
  return {
    ...options,
    port,
    credentials: new Credentials(tls, 'sctp.tls'),
    // Each pair of streams costs a handshake, and a stream without a pair cannot carry TLS.
    outboundStreams: outboundStreams ?? inboundStreams ?? 1,
    inboundStreams: inboundStreams ?? outboundStreams ?? 1,
    // RFC 6733 11.5 has 46 for clear text and 47 for DTLS. 0 is "unspecified".
    ppid: options.ppid ?? 0,
  };
}

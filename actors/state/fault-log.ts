/** Tells the operator why messages are refused, and which `tolerate` rules would accept them. */
import { rulesToShow } from '../../dictionaries/codec/index.js';
import type { Packet } from '../../dictionaries/packet.js';
import type { Clock } from '../../supervision/index.js';
import type { Peer } from '../model/identity.js';
import { boundedKey } from '../util/bounded-key.js';
import { setBounded } from '../util/bounded-map.js';
import { clip, type Log, printable } from '../util/log.js';

const MOST_PEERS = 1024;
/** A peer can invent faults without end. Those past this many kinds are counted as one. */
const KINDS_PER_PEER = 32;
const RECORDS_PER_WINDOW = 100;
const REPEAT_AFTER = 60_000;
const LONGEST_FAULT = 1000;

interface Kind {
  loggedAt: number;
  /** Since it was last logged. */
  repeats: number;
}

/** Each fault's Result-Code, path and problem. */
export const faultsOf = ({ errors }: Packet): string[] =>
  errors.map(({ code, message }) => printable(clip(`${code}: ${message}`, LONGEST_FAULT)));

/** Logs the first fault of a kind from each peer, and then its count once a minute. It logs no AVP's value. */
export class FaultLog {
  private readonly peers = new Map<string, Map<string, Kind>>();

  constructor(
    private readonly log: Log,
    private readonly clock: Clock,
  ) {}

  /** @param resultCode What the request was answered with. */
  refused(peer: Peer, request: Packet, resultCode: number, why: string | undefined): void {
    this.write('A request was refused', peer, request, resultCode, why);
  }

  /** @param resultCode The answer's own. */
  failedCall(peer: Peer, answer: Packet, resultCode: number | undefined, why: string | undefined): void {
    this.write('An answer failed its call', peer, answer, resultCode, why);
  }

  private write(
    text: string,
    peer: Peer,
    packet: Packet,
    resultCode: number | undefined,
    why: string | undefined,
  ): void {
    const { name, header, errors } = packet;
    const command = name ?? `command ${header.commandCode}`;
    const paths = errors.map(({ code, path }) => `${code} ${path}`);
    // Commands that no dictionary defines are one kind, whatever their codes.
    const kind = this.kindOf(
      peer,
      `${name === undefined ? '' : header.applicationId} ${name} ${resultCode} ${paths}`,
    );
    const now = this.clock.now();
    if (now - kind.loggedAt < REPEAT_AFTER) {
      kind.repeats++;
      return;
    }
    const fields = {
      peer: peer.host,
      actor: peer.ref,
      applicationId: header.applicationId,
      command,
      resultCode,
      why,
      faults: faultsOf(packet),
      // A getter, so that a record that the log holds back costs no second decode.
      get tolerate() {
        return rulesToShow(packet);
      },
      repeats: kind.repeats || undefined,
    };
    if (this.log.warn(text, fields, RECORDS_PER_WINDOW)) Object.assign(kind, { loggedAt: now, repeats: 0 });
    else kind.repeats++;
  }

  private kindOf({ host }: Peer, description: string): Kind {
    const { peers } = this;
    const peerKey = boundedKey(host);
    const kinds = peers.get(peerKey) ?? new Map<string, Kind>();
    setBounded(peers, peerKey, kinds, MOST_PEERS);
    const wanted = boundedKey(description);
    const key = kinds.has(wanted) || kinds.size < KINDS_PER_PEER ? wanted : '';
    const kind = kinds.get(key) ?? { loggedAt: Number.NEGATIVE_INFINITY, repeats: 0 };
    kinds.set(key, kind);
    return kind;
  }
}

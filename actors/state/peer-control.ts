import type { TransportSettings } from '../model/settings.js';
import { applicationOf, commandOf, isPeerCommand } from '../model/wire.js';
import type { Overload } from './overload.js';
import { type Addressed, type DoicPeer, PeerDoic } from './peer-doic.js';
import type { Meter, Metered } from './peer-limits.js';

/** Why a request may not be sent to a peer now: an outgoing limit, or a DOIC report. */
export type Restraint = 'limit' | 'report';

/** A number from 0 to 1 that is spread evenly over requests, and always the same for one. */
function drawFor(identifier: number): number {
  const mixed = Math.imul(identifier ^ (identifier >>> 16), 0x85ebca6b);
  return (Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35) >>> 0) / 2 ** 32;
}

/** The `peerLimits` and `doic` of one connection. One with neither option has none of this. */
export class PeerControl {
  readonly doic: PeerDoic | undefined;
  private readonly meters: readonly Meter[];

  constructor(
    private readonly overload: Overload,
    private readonly connection: Metered & DoicPeer,
    { peerLimits, doic }: TransportSettings,
  ) {
    this.doic = doic && new PeerDoic(overload, connection, doic);
    this.meters = peerLimits
      .filter(({ peers = true }) => overload.isIn(peers, connection.peer, 'peerLimits.peers', true))
      .map((limit) => overload.meterFor(limit, connection));
  }

  /** Counts a request from the peer, unless it is over a limit. */
  admits(): boolean {
    const { meters, overload } = this;
    if (meters.length === 0) return true;
    const now = overload.clock.now();
    for (const meter of meters) if (!meter.allows('incoming', now)) return false;
    for (const meter of meters) meter.take('incoming', now);
    return true;
  }

  /** It uses up nothing, since a request asks about many peers before it is sent to one. */
  restraintOn(to: Addressed, hopByHopId: number, senderReacts: boolean): Restraint | undefined {
    const now = this.overload.clock.now();
    for (const meter of this.meters) if (!meter.allows('outgoing', now)) return 'limit';
    const abatement = this.doic?.abatementFor(to, senderReacts, now);
    return abatement?.holdsBack(drawFor(hopByHopId), now) ? 'report' : undefined;
  }

  /** Counts a request to the peer, and gives the bytes to send. */
  sending(bin: Buffer): Buffer {
    if (isPeerCommand(applicationOf(bin), commandOf(bin))) return bin;
    const now = this.overload.clock.now();
    for (const meter of this.meters) meter.take('outgoing', now);
    return this.doic?.sendingRequest(bin, now) ?? bin;
  }

  close(): void {
    for (const { members } of this.meters) members.delete(this.connection);
  }
}

/** Which server has each session, as one agent reads and changes that in the store. */
import type { SessionRecord, SessionStore } from '../../../actors/sessions/store.js';
import type { Awaitable } from '../../../actors/util/awaitable.js';
import { BindingTable, HEAD, type Seen } from './binding-table.js';
import type { IpCan } from './ip-can.js';
import { PcrfIndex } from './pcrf-index.js';
import { andThen, run } from './steps.js';

/** The peers on either side of a session, in lower case. They need not be its endpoints. */
export interface Ends {
  readonly server: string;
  /** Absent for a session of this node's own calls. */
  readonly client: string | undefined;
  /** Present for a Gx session that Rx is to find. */
  readonly ipCan: IpCan | undefined;
}

export interface Binding extends Ends, SessionRecord {}

export interface BindingSettings {
  readonly store: SessionStore;
  readonly scope: string;
  readonly idleTimeout: number;
  readonly maxBindings: number;
  readonly ipDomains: Readonly<Record<string, readonly string[]>>;
}

/** A deadline lies this much beyond `idleTimeout`, so that most requests of a session need not write a new one. */
const SLACK = 1.125;

const isBinding = (record: SessionRecord): record is Binding =>
  'server' in record && typeof record.server === 'string';

export class Bindings {
  readonly sessions: BindingTable<Binding>;
  readonly pcrfs: PcrfIndex;
  private readonly idleTimeout: number;

  constructor({ store, scope, idleTimeout, maxBindings, ipDomains }: BindingSettings) {
    this.sessions = new BindingTable(store, scope, maxBindings, isBinding);
    this.pcrfs = new PcrfIndex(store, scope, maxBindings, ipDomains);
    this.idleTimeout = idleTimeout;
  }

  /** The binding of a session that has just been used. It is `old` itself if there is nothing to write. */
  renewed(old: Binding | undefined, { server, client, ipCan }: Ends, now: number): Binding {
    const isSame = old?.server === server && old.client === client && old.ipCan === ipCan;
    if (isSame && old.deadline >= now + this.idleTimeout) return old;
    const deadline = Math.ceil(now + SLACK * this.idleTimeout);
    return { format: HEAD.format, open: HEAD.open, host: HEAD.host, deadline, server, client, ipCan };
  }

  /** Gives what a read would find afterwards. */
  update(
    id: string,
    now: number,
    change: (old: Binding | undefined) => Binding | undefined,
    seen: Seen<Binding>,
  ): Awaitable<Seen<Binding>> {
    return andThen(this.sessions.update(id, now, change, seen), ([before, saved]) => {
      const after = saved.record;
      if (before === after || !(before?.ipCan ?? after?.ipCan)) return saved;
      const holder = after?.ipCan && {
        session: id,
        server: after.server,
        deadline: after.deadline,
        ipCan: after.ipCan,
      };
      return andThen(run(this.pcrfs.replace(id, before?.ipCan, holder, now)), () => saved);
    });
  }
}

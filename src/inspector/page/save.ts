/** Saves what the page shows. It has the bytes already, so this works when paused and when the node has gone. */
import { PcapngWriter } from '../../capture/write.js';
import { html } from './dom.js';
import { bytesOf, onceEach, type Row } from './rows.js';

/** Long enough for the browser to have begun the download. */
const URL_LIFE = 60_000;

/** @param rows Oldest first. */
export function save(rows: readonly Row[], masked: boolean): void {
  const writer = new PcapngWriter();
  const blocks = writer.start(masked);
  let note: string | undefined;
  for (const row of onceEach(rows)) {
    if (row.type === 'message' && row.wire)
      blocks.push(...writer.message({ ...row.wire, time: row.time, bin: bytesOf(row.wire.base64) }, note));
    note = row.type === 'dropped' ? 'Some messages before this one may not have been recorded' : undefined;
  }
  const href = URL.createObjectURL(new Blob(blocks, { type: 'application/x-pcapng' }));
  const download = `diameter-${new Date().toISOString().replace(/[-:]|\.\d+/g, '')}.pcapng`;
  html('a', { href, download }).dispatchEvent(new MouseEvent('click'));
  setTimeout(() => URL.revokeObjectURL(href), URL_LIFE);
}

/** Puts together the messages in frames that tcpdump, tshark or Wireshark printed as dumps. */
import type { CaptureProblem } from '../capture/events.js';
import { FrameReader } from '../capture/frames.js';
import { LinkType } from '../capture/link.js';

/** A dump does not say what its first header is. Each of these has an EtherType, and then IP. */
const LINKS = [
  { linkType: LinkType.ethernet, typeAt: 12, ipAt: 14 },
  { linkType: LinkType.ethernet, typeAt: 16, ipAt: 18 },
  { linkType: LinkType.ethernet, typeAt: 20, ipAt: 22 },
  { linkType: LinkType.linuxCooked, typeAt: 14, ipAt: 16 },
  { linkType: LinkType.linuxCooked2, typeAt: 0, ipAt: 20 },
];
const ETHER_TYPES = new Map([
  [4, 0x0800],
  [6, 0x86dd],
]);

/** The IP version of what starts here, if it can be an IP header. */
function ipVersionAt(frame: Buffer, at: number): number | undefined {
  const first = frame[at] ?? 0;
  if (first >= 0x45 && first <= 0x4f && at + 20 <= frame.length) return 4;
  return first >> 4 === 6 && at + 40 <= frame.length ? 6 : undefined;
}

function linkTypeOf(frame: Buffer): number | undefined {
  const link = LINKS.find(({ typeAt, ipAt }) => {
    const version = ipVersionAt(frame, ipAt);
    return version !== undefined && frame.readUInt16BE(typeAt) === ETHER_TYPES.get(version);
  });
  if (link) return link.linkType;
  if (ipVersionAt(frame, 0)) return LinkType.raw;
  return ipVersionAt(frame, 4) && frame.readUInt16BE(1) === 0 ? LinkType.loopback : undefined;
}

/**
 * The messages in those blocks that are frames, and the other blocks as they are. If no frame has a whole
 * message, all blocks stay as they are, since the start of one is still worth showing.
 */
export function reassembled(blocks: Buffer[], onProblem: (problem: CaptureProblem) => void): Buffer[] {
  const result: Buffer[] = [];
  const problems: CaptureProblem[] = [];
  let hasMessage = false;
  const reader = new FrameReader((event) => {
    if (event.type === 'problem') return void problems.push(event);
    hasMessage = true;
    result.push(event.bin);
  });
  let ofLastFrame: Buffer[] = [];
  for (const data of blocks) {
    const linkType = linkTypeOf(data);
    if (linkType !== undefined) {
      const before = result.length;
      reader.push({ linkType, data, time: 0 });
      ofLastFrame = result.slice(before);
    }
    // After a frame, tshark also prints the message that it has put together.
    else if (!ofLastFrame.some((bin) => bin.equals(data))) result.push(data);
  }
  reader.end();
  if (!hasMessage) return blocks;
  problems.forEach(onProblem);
  return result;
}

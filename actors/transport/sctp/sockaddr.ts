/** `struct sockaddr_in` and `sockaddr_in6`. */
import { networkInterfaces } from 'node:os';
import ipaddr from 'ipaddr.js';
import { plainAddress } from '../addresses.js';

export const AF_INET = 2;
export const AF_INET6 = 10;
/** The size of `struct sockaddr_storage`. */
export const SOCKADDR_STORAGE = 128;

export interface SocketAddress {
  readonly address: string;
  readonly port: number;
}

export const sizeOfSockaddr = (bytes: Buffer): number => (bytes.readUInt16LE(0) === AF_INET ? 16 : 28);

export function toSockaddr({ address, port }: SocketAddress): Buffer {
  const octets = ipaddr.parse(plainAddress(address)).toByteArray();
  const isV4 = octets.length === 4;
  const bytes = Buffer.alloc(isV4 ? 16 : 28);
  bytes.writeUInt16LE(isV4 ? AF_INET : AF_INET6, 0);
  bytes.writeUInt16BE(port, 2);
  bytes.set(octets, isV4 ? 4 : 8);
  const zone = address.split('%')[1];
  if (zone && !isV4) bytes.writeUInt32LE(scopeOf(zone), 24);
  return bytes;
}

export function fromSockaddr(bytes: Buffer): SocketAddress {
  const octets = bytes.readUInt16LE(0) === AF_INET ? bytes.subarray(4, 8) : bytes.subarray(8, 24);
  return { address: plainAddress(ipaddr.fromByteArray([...octets]).toString()), port: bytes.readUInt16BE(2) };
}

function scopeOf(zone: string): number {
  return Number(zone) || (networkInterfaces()[zone]?.find(({ scopeid }) => scopeid)?.scopeid ?? 0);
}

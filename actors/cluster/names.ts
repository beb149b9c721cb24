/** Names in the broker. Users' and peers' text is hashed, so none of it becomes part of a subject. */
import { createHash, randomBytes } from 'node:crypto';

/** Not from the injected source: nodes that are given the same one must still differ. */
export const newToken = (): string => randomBytes(12).toString('hex');

const digest = (...parts: string[]): string =>
  createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 32);

/** The prefix of the subjects and keys of a service's members. */
export const membersOf = (service: string): string => `member.${digest(service)}`;

export const claimKey = (service: string, localHost: string, remoteHost: string): string =>
  `claim.${digest(service, localHost, remoteHost)}`;

/** A member hears requests on `ADDRESS.ask`, and the replies to its own on `ADDRESS.NUMBER`. */
export const ASK = 'ask';

export const isReplySubject = (subject: string): boolean => /^[0-9a-f]{24}\.\d{1,16}$/.test(subject);
export const firstToken = (subject: string): string => subject.slice(0, subject.indexOf('.'));
export const lastToken = (subject: string): string => subject.slice(subject.lastIndexOf('.') + 1);

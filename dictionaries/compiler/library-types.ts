// What the declarations of bundled dictionaries import, where a user's import the package itself.
export type { Dictionary } from '../dictionary.js';
export type { Address, Avp, AvpInput, DiameterUri } from '../packet.js';

/** Domain names, as they come from users, DNS and peers. */

const LONGEST_NAME = 253;
const LABELS = /^[\w-]{1,63}(\.[\w-]{1,63})*$/;

/** In lower case, and without a final dot. */
export const canonical = (name: string): string => name.toLowerCase().replace(/\.$/, '');

/** Whether a canonical name can be asked for. The root, which in a record means "none", cannot. */
export const isDomainName = (name: string): boolean => name.length <= LONGEST_NAME && LABELS.test(name);

/** `example.net` for `_diameters._tcp.example.net`. No certificate names the service labels. */
export const domainOf = (name: string): string => name.replace(/^(_[^.]*\.)+/, '');

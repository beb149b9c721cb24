import type { Capabilities, VendorApplication } from '../../actors/model/capabilities.js';
import {
  anything,
  arrayOf,
  type Check,
  type Checks,
  integer,
  invalid,
  shape,
  string,
  text,
} from '../../actors/util/checks.js';
import { overlay } from '../../actors/util/merge.js';
import { encode } from '../../dictionaries/codec/index.js';
import type { Dictionary } from '../../dictionaries/dictionary.js';
import { messageOf } from '../../dictionaries/error.js';
import base from '../../dictionaries/generated/base.js';

const id = integer(0);

const vendorShape = shape({
  'Vendor-Id': id,
  'Auth-Application-Id': id,
  'Acct-Application-Id': id,
} satisfies Checks<VendorApplication>);

/** RFC 6733 6.11 asks for more than the group's grammar can say. */
const vendorApplication: Check = (value, path) => {
  vendorShape(value, path);
  const { 'Auth-Application-Id': auth, 'Acct-Application-Id': acct }: VendorApplication = Object(value);
  if ((auth === undefined) === (acct === undefined))
    invalid(`${path} must have exactly one of Auth-Application-Id and Acct-Application-Id`);
};

const checks: Checks<Capabilities> = {
  'Origin-Host': text,
  'Origin-Realm': text,
  'Host-IP-Address': arrayOf(anything),
  'Vendor-Id': id,
  'Product-Name': string,
  'Origin-State-Id': id,
  // RFC 6733 5.3.6: never zero.
  'Supported-Vendor-Id': arrayOf(integer(1)),
  'Auth-Application-Id': arrayOf(id),
  'Inband-Security-Id': arrayOf(id),
  'Acct-Application-Id': arrayOf(id),
  'Vendor-Specific-Application-Id': arrayOf(vendorApplication),
  'Firmware-Revision': id,
  AVP: arrayOf(anything),
};

export const isCapability = (name: string): boolean => Object.hasOwn(checks, name);

const STAND_INS = {
  'Origin-Host': 'host',
  'Origin-Realm': 'realm',
  'Host-IP-Address': ['127.0.0.1'],
  'Vendor-Id': 0,
  'Product-Name': '',
};

/** Encodes a trial CER too, so that a bad value is refused now and not at every connection. */
export function capabilities(required: readonly (keyof Capabilities)[]): Check {
  const checkShape = shape(checks, required);
  const untyped: Dictionary = base;
  return (value, path) => {
    checkShape(value, path);
    const msg = overlay<Record<string, unknown>>(STAND_INS, Object(value));
    const addresses = msg['Host-IP-Address'];
    if (Array.isArray(addresses) && addresses.length === 0)
      msg['Host-IP-Address'] = STAND_INS['Host-IP-Address'];
    try {
      encode(untyped, 'CER', msg);
    } catch (error) {
      invalid(`${path} is not valid. ${messageOf(error)}`);
    }
  };
}

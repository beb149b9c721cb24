/** Two decimal digits to a byte. */
export default {
  'Zone-Digits': { encode: (digits) => Buffer.from(digits, 'hex'), decode: (data) => data.toString('hex') },
};

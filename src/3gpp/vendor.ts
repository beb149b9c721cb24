export const VENDOR_3GPP = 10415;

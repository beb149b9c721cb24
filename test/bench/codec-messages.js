/** A Credit-Control update of 400 bytes, with four grouped AVPs. */
export const ccr = {
  'Session-Id': 'pgw.example.com;1700000000;0000000000',
  'Origin-Host': 'p00000-0012345.example.com',
  'Origin-Realm': 'example.com',
  'Destination-Realm': 'example.net',
  'Auth-Application-Id': 4,
  'Service-Context-Id': '32251@3gpp.org',
  'CC-Request-Type': 2,
  'CC-Request-Number': 1,
  'Event-Timestamp': new Date('2023-08-02T21:20:00Z'),
  'Subscription-Id': [
    { 'Subscription-Id-Type': 0, 'Subscription-Id-Data': '15550100001' },
    { 'Subscription-Id-Type': 1, 'Subscription-Id-Data': '001010000000001' },
  ],
  'Multiple-Services-Indicator': 1,
  'Multiple-Services-Credit-Control': [
    {
      'Used-Service-Unit': [
        {
          'CC-Time': 60,
          'CC-Total-Octets': 3_000_000n,
          'CC-Input-Octets': 1_000_000n,
          'CC-Output-Octets': 2_000_000n,
        },
      ],
      'Rating-Group': 100,
    },
  ],
};

/** Its answer, as a handler gives it. */
export const cca = {
  'Result-Code': 2001,
  'CC-Request-Type': 2,
  'CC-Request-Number': 1,
  'Multiple-Services-Credit-Control': [
    {
      'Granted-Service-Unit': { 'CC-Total-Octets': 5_000_000 },
      'Rating-Group': 100,
      'Validity-Time': 600,
      'Result-Code': 2001,
    },
  ],
};

const qos = {
  'QoS-Class-Identifier': 9,
  'Allocation-Retention-Priority': {
    'Priority-Level': 15,
    'Pre-emption-Capability': 1,
    'Pre-emption-Vulnerability': 0,
  },
  'APN-Aggregate-Max-Bitrate-UL': 50_000_000,
  'APN-Aggregate-Max-Bitrate-DL': 100_000_000,
};

const [{ 'Used-Service-Unit': used }] = ccr['Multiple-Services-Credit-Control'];

/** A packet gateway's update on Gy, of over 1 KB. */
export const roCcr = {
  ...ccr,
  'Destination-Host': 'ocs.example.net',
  'User-Name': '001010000000001@nai.epc.example.com',
  'Origin-State-Id': 1_700_000_000,
  'Multiple-Services-Credit-Control': [100, 200].map((group) => ({
    'Requested-Service-Unit': {},
    'Used-Service-Unit': [{ ...used[0], 'Reporting-Reason': 3 }],
    'Rating-Group': group,
  })),
  'User-Equipment-Info': {
    'User-Equipment-Info-Type': 0,
    'User-Equipment-Info-Value': Buffer.from('3534900698733190', 'hex'),
  },
  'Service-Information': {
    'PS-Information': {
      '3GPP-Charging-Id': Buffer.from('0000a1b2', 'hex'),
      '3GPP-PDP-Type': 0,
      'PDP-Address': ['10.45.0.2'],
      'QoS-Information': qos,
      'SGSN-Address': ['192.0.2.10'],
      'GGSN-Address': ['192.0.2.20'],
      '3GPP-IMSI-MCC-MNC': '00101',
      '3GPP-GGSN-MCC-MNC': '00101',
      '3GPP-NSAPI': '5',
      'Called-Station-Id': 'internet',
      '3GPP-Selection-Mode': '0',
      '3GPP-Charging-Characteristics': '0800',
      '3GPP-SGSN-MCC-MNC': '00101',
      '3GPP-MS-TimeZone': Buffer.from('4000', 'hex'),
      '3GPP-User-Location-Info': Buffer.from('8200f110000100f11000000101', 'hex'),
      '3GPP-RAT-Type': Buffer.from('06', 'hex'),
    },
  },
};

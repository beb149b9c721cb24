// An HSS that tells an MME, over S6a, what its one subscriber may do.
// Usage: node hss.ts [port]
import { randomBytes } from 'node:crypto';
import { createDiameter, tcp } from 'diameter-actors';
import {
  decodeFlags,
  decodePlmn,
  encodeFlags,
  encodeTbcd,
  experimentalResult,
  realmOfPlmn,
} from 'diameter-actors/3gpp';
import s6a, { CancellationType, ExperimentalResultCode, ResultCode } from 'diameter-actors/dictionaries/s6a';

const port = Number(process.argv[2] ?? 3868);
const realm = realmOfPlmn({ mcc: '001', mnc: '01' });

/** By IMSI, which S6a has in User-Name. */
const subscribers = new Map([['001010123456789', { msisdn: '15555550100', apn: 'internet' }]]);

type Mme = { host: string; realm: string };

/** The MME that serves each subscriber. */
const servingMme = new Map<string, Mme>();

const stateless = { 'Auth-Session-State': 1 };
const success = { ...stateless, 'Result-Code': ResultCode.SUCCESS };
const unknownUser = { ...stateless, ...experimentalResult(ExperimentalResultCode.ERROR_USER_UNKNOWN) };
const noRoaming = { ...stateless, ...experimentalResult(ExperimentalResultCode.ERROR_ROAMING_NOT_ALLOWED) };

const bandwidth = { 'Max-Requested-Bandwidth-UL': 50_000_000, 'Max-Requested-Bandwidth-DL': 100_000_000 };

const subscriptionData = ({ msisdn, apn }: { msisdn: string; apn: string }) => ({
  'Subscriber-Status': 0,
  MSISDN: encodeTbcd(msisdn),
  'Access-Restriction-Data': encodeFlags('Access-Restriction-Data', ['GERAN-Not-Allowed']),
  AMBR: bandwidth,
  'APN-Configuration-Profile': {
    'Context-Identifier': 1,
    'All-APN-Configurations-Included-Indicator': 0,
    'APN-Configuration': [
      {
        'Context-Identifier': 1,
        'PDN-Type': 0,
        'Service-Selection': apn,
        'EPS-Subscribed-QoS-Profile': {
          'QoS-Class-Identifier': 9,
          'Allocation-Retention-Priority': { 'Priority-Level': 8 },
        },
        AMBR: bandwidth,
      },
    ],
  },
});

/** No SIM accepts these. A real HSS derives them from the subscriber's key (TS 33.401). */
const testVector = () => ({
  RAND: randomBytes(16),
  XRES: randomBytes(8),
  AUTN: randomBytes(16),
  KASME: randomBytes(32),
});

const diameter = createDiameter();

const hss = await diameter.startService('hss', {
  capabilities: { 'Origin-Host': `hss.${realm}`, 'Origin-Realm': realm },
  overload: 'shed',
  applications: {
    s6a: {
      dictionary: s6a,
      handleRequest: {
        AIR: ({ msg }) => {
          if (!subscribers.has(msg['User-Name'])) return unknownUser;
          return { ...success, 'Authentication-Info': { 'E-UTRAN-Vector': [testVector()] } };
        },

        ULR: ({ msg }) => {
          const imsi = msg['User-Name'];
          const subscriber = subscribers.get(imsi);
          if (!subscriber) return unknownUser;
          if (realmOfPlmn(decodePlmn(msg['Visited-PLMN-Id'])) !== realm) return noRoaming;

          const previous = servingMme.get(imsi);
          const isSameMme = previous?.host === msg['Origin-Host'];
          servingMme.set(imsi, { host: msg['Origin-Host'], realm: msg['Origin-Realm'] });
          // The new MME need not wait for the old one, which may be gone.
          if (previous && !isSameMme)
            cancelLocation(imsi, previous).catch((error) => console.warn(error.message));

          const hasData =
            isSameMme && decodeFlags('ULR-Flags', msg['ULR-Flags']).includes('Skip-Subscriber-Data');
          return {
            ...success,
            'ULA-Flags': encodeFlags('ULA-Flags', ['Separation-Indication']),
            'Subscription-Data': hasData ? undefined : subscriptionData(subscriber),
          };
        },

        PUR: ({ msg }) => {
          if (!subscribers.has(msg['User-Name'])) return unknownUser;
          const isServing = servingMme.get(msg['User-Name'])?.host === msg['Origin-Host'];
          if (isServing) servingMme.delete(msg['User-Name']);
          return { ...success, 'PUA-Flags': encodeFlags('PUA-Flags', isServing ? ['Freeze-M-TMSI'] : []) };
        },
      },
    },
  },
});

/** Tells an MME that its subscriber has moved to another. */
async function cancelLocation(imsi: string, mme: Mme): Promise<void> {
  await hss.call('s6a', 'CLR', {
    ...stateless,
    'Session-Id': hss.sessionId(),
    'Destination-Host': mme.host,
    'Destination-Realm': mme.realm,
    'User-Name': imsi,
    'Cancellation-Type': CancellationType.MME_UPDATE_PROCEDURE,
  });
}

const { address } = await hss.addTransport({ listen: tcp({ host: '127.0.0.1', port }) });
console.log(`hss.${realm} listens on port ${address?.port}`);

for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => diameter.stop({ drain: 5000 }));

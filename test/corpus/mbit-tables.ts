// What each interface's specification says of the M bit of the AVPs that it takes from others. A row that
// leaves the bit to the defining specification is not here. The facts come from the tables named, not from
// the bundled dictionaries.

const names = (text: string) => text.trim().split(/\s+/);

export interface Table {
  source: string;
  set?: string[];
  clear?: string[];
  /** Groups in which no AVP has the bit, at any depth. */
  clearWithin?: string[];
}

const OVERLOAD = 'OC-Supported-Features OC-OLR DRMP Load';

export const tables: Record<string, Table> = {
  s6a: {
    source: 'TS 29.272 V15.2.0 table 7.3.1/2',
    set: ['RAT-Type'],
    clear:
      names(`${OVERLOAD} Visited-Network-Identifier GMLC-Address User-CSG-Information ProSe-Subscription-Data
      SCEF-Reference-ID SCEF-ID AESE-Communication-Pattern Communication-Pattern-Set Monitoring-Event-Configuration
      Monitoring-Event-Report UE-Reachability-Configuration eNodeB-Id SCEF-Reference-ID-for-Deletion Monitoring-Type
      Maximum-Number-of-Reports Monitoring-Duration Charged-Party Location-Information-Configuration
      Reachability-Type Maximum-Response-Time Reachability-Information Monitoring-Event-Config-Status
      Supported-Services Supported-Monitoring-Events Reference-ID-Validity-Time Maximum-UE-Availability-Time
      Extended-eNodeB-Id External-Identifier Loss-Of-Connectivity-Reason Active-Time`),
  },
  s13: { source: 'TS 29.272 V15.2.0 table 7.3.1/2', clear: ['DRMP'] },
  gx: {
    source: 'TS 29.212 V12.6.0 table 5.4',
    clear: names(`3GPP-Charging-Characteristics 3GPP-GGSN-Address 3GPP-GGSN-IPv6-Address 3GPP-Selection-Mode
      3GPP2-BSID AN-Trusted Dynamic-Address-Flag Dynamic-Address-Flag-Extension Granted-Service-Unit
      Logical-Access-ID PDN-Connection-Charging-ID Physical-Access-ID Quota-Consumption-Time Trace-Data
      Trace-Reference Used-Service-Unit`),
    // The RADIUS attributes of 3GPP have the bit unless their row says otherwise.
    set: names(`3GPP-MS-TimeZone 3GPP-RAT-Type 3GPP-SGSN-Address 3GPP-SGSN-IPv6-Address 3GPP-SGSN-MCC-MNC
      3GPP-User-Location-Info RAI TWAN-Identifier`),
    clearWithin: names('Granted-Service-Unit Used-Service-Unit Trace-Data'),
  },
  rx: {
    source: 'TS 29.214 V14.3.0 table 5.4.0.1',
    clear: names(`3GPP-MS-TimeZone 3GPP-SGSN-MCC-MNC 3GPP-User-Location-Info AN-GW-Address AN-Trusted
      Granted-Service-Unit Load TCP-Source-Port TWAN-Identifier UDP-Source-Port UE-Local-IP-Address Used-Service-Unit`),
    clearWithin: ['Load'],
  },
  cx: {
    source: 'TS 29.229 V14.2.0 table 6.3.1',
    set: names('Digest-Realm Digest-Algorithm Digest-QoP Digest-HA1'),
    clear: names(OVERLOAD),
  },
  sh: {
    source: 'TS 29.329 V15.1.0 tables 6.3.1 and 6.3/2',
    set: ['External-Identifier'],
    clear: names(OVERLOAD),
  },
  sta: {
    source: 'TS 29.273 V15.3.0 tables 5.2.3.1/1 and 5.2.3.1/2',
    set: names(`MIP6-Feature-Vector QoS-Capability Service-Selection RAT-Type Mobile-Node-Identifier
      APN-Configuration Visited-Network-Identifier`),
    clear: names('Subscription-Id DRMP Load ERP-RK-Request Key ERP-Realm'),
  },
  swm: {
    source: 'TS 29.273 V15.3.0 tables 7.2.3.1/1 and 7.2.3.1/2',
    set: names(`APN-Configuration Mobile-Node-Identifier MIP6-Feature-Vector QoS-Capability RAT-Type
      Visited-Network-Identifier Service-Selection`),
    clear: names('DRMP Load'),
  },
  swx: {
    source: 'TS 29.273 V15.3.0 tables 8.2.3.0/1 and 8.2.3.0/2',
    set: ['Service-Selection'],
    clear: names(OVERLOAD),
  },
  s6b: {
    source: 'TS 29.273 V15.3.0 tables 9.2.3.1.1/1, 9.2.3.2.1/1 and 9.2.3.6.1/1',
    set: names(`MIP6-Agent-Info MIP6-Feature-Vector Visited-Network-Identifier QoS-Capability QoS-Resources
      Service-Selection MIP-MN-HA-SPI MIP-Session-Key`),
  },
  s6c: {
    source: 'TS 29.338 V15.1.0 table 5.3.3.1/2',
    set: names('User-Name MME-Realm MME-Number-for-MT-SMS'),
    clear: ['DRMP'],
  },
  sgd: {
    source: 'TS 29.338 V15.1.0 table 6.3.3.1/2',
    set: ['User-Name'],
    clear: names('SGSN-Number DRMP External-Identifier'),
  },
};

# Every key of version 1. Users keep such files, so each later release must read this one as it is.
version: 1
host: dra.example.org
realm: example.org
advertise: [relay, s6a, 16777238, { application: 4, vendor: 10415, accounting: true }]
dictionaries: [zones.dia]
certificates: { cert: dra.pem, key: dra.key, ca: ca.pem, crl: crl.pem }
accept:
  hosts: ["*.example.org", pgw.example.com]
  addresses: [127.0.0.1, 10.0.0.0/8, "2001:db8::/32"]

listen:
  - tcp: 127.0.0.1:3868
    advertise: cx
    accept: { addresses: 127.0.0.0/8 }
  - { tcp: "[::1]", tls: true }
  - { tcp: 127.0.0.1:3878, tls: { inband: true, verifyOriginHost: false } }
  - sctp: [127.0.0.1:3868, 127.0.0.2]

peers:
  - { host: hss1.example.net, tcp: 127.0.0.1:3869, localAddress: 127.0.0.1 }
  - host: hss2.example.net
    sctp: 127.0.0.1:3870
    tls: { cert: dra.pem, key: dra.key, ca: ca.pem, crl: crl.pem, servername: hss.example.net }
    advertise: s6a

routes:
  - name: barred
    when: { imsi: [001990000000001, 00198*, 0019700-0019749] }
    answer:
      { result: 5004, vendor: 10415, message: Barred, avps: { Auth-Session-State: NO_STATE_MAINTAINED } }
  - name: closed
    when: { msisdn: +1555*, originRealm: example.com }
    answer: 3002
  - name: moved
    when: { destinationRealm: "*.example.com", destinationHost: old* }
    redirect: { to: [new.example.com, "aaa://new2.example.com:3869"], usage: ALL_REALM, cache: 10m }
  - name: moved too
    when: { originHost: mme9.example.org }
    redirect: new.example.com
  - name: home subscribers
    when: { application: s6a, command: [ULR, 318], imsi: 00101*, from: "*.example.org" }
    to: [{ host: hss1.example.net, priority: 1, weight: 3 }, hss2.example.net]
    timeout: 3s
    attemptTimeout: 500ms
    edit:
      request:
        set: { Destination-Realm: example.net, Terminal-Information.Software-Version: 01 }
        remove: Destination-Host
        add: { Zone: north }
      answer: { remove: [Supported-Features] }
  - name: policy
    when:
      application: [gx, rx]
      avps: { Called-Station-Id: [internet, ims*], Framed-IPv6-Prefix: false }
    discover: { host: pcrf.example.net, port: 3868, dns: 127.0.0.1:5353 }
    sticky: pcrf
  - name: roaming
    when: { destinationRealm: "*.3gppnetwork.org" }
    discover: { realm: ipx.example.net, application: s6a, protocols: [tls], tls: true }
    sticky: session
  - module: last.mjs
    to: destination-realm

connections: { connectTimer: 5s, watchdogTimer: 20s, capxTimeout: 3s, drain: 2s, severalPerHost: true }
tolerate: { CER.Host-IP-Address: true, CER.Vendor-Id: { use: 0 } }
overload: shed
shedding: { targetDelay: 50ms, trustDrmp: [mme1.example.org], defaultPriority: 8 }
limits:
  - peers: [mme1.example.org, mme2.example.org]
    shared: true
    incoming: { perSecond: 500, burst: 100 }
    outgoing: { inFlight: 50 }
doic:
  { reactTo: true, forwardedBy: ipx.example.net, reportTo: [mme1.example.org], reportTypes: [host, realm] }
bindings: { idleTimeout: 2h, max: 50000, failover: false, ipDomains: { north: [pgw.example.com] } }
store: { redis: "rediss://127.0.0.1:6379", ca: ca.pem, name: dra, timeout: 100ms }
cluster: { nats: [127.0.0.1:4222], number: 1, name: dra, user: dra, pass: 0123, replicas: 1, ca: ca.pem }
monitor: { http: 127.0.0.1:9868, inspector: 7868 }

host: dra.example.org
realm: example.org
listen:
  - tcp: 127.0.0.1:3868
peers:
  - { host: ocs1.example.net, tcp: 127.0.0.1:3869 }
  - { host: ocs2.example.net, tcp: 127.0.0.1:3870 }
routes:
  - { when: { imsi: 00101* }, to: [ocs1.example.net, ocs2.example.net], sticky: session }
  - { to: [ocs2.example.net] }

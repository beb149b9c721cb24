host: dra.example.org
realm: example.org
listen:
  - tcp: 127.0.0.1:3868
peers: # those it dials; whoever dials in can be routed to as well
  - { host: hss1.example.net, tcp: 127.0.0.1:3869 }
  - { host: hss2.example.net, tcp: 127.0.0.1:3870 }
routes: # in order; the first that matches takes the request
  - name: home subscribers
    when: { application: s6a, imsi: 00101* }
    to: [hss1.example.net]
  - name: the rest
    to: [hss1.example.net, hss2.example.net]
    sticky: session

/** What `diameter agent` prints when it is given no file. A line that begins "# " and a key can be uncommented. */
export const starterFile = (schemaUrl: string): string => `# yaml-language-server: $schema=${schemaUrl}
## A Diameter routing agent. Save this as agent.yaml, and then:
##   diameter agent agent.yaml --check
##   diameter agent agent.yaml
## SIGHUP reads it again, and SIGTERM stops the agent once the requests in hand are answered.
version: 1
host: dra.example.org
realm: example.org

listen:
  - tcp: 127.0.0.1:3868            ## 0.0.0.0:3868 opens it to other machines; set "accept" then
  # - sctp: 127.0.0.1:3868         ## needs: npm install koffi@3

## The peers that it dials. Whoever dials in can be routed to as well.
peers:
  - { host: hss1.example.net, tcp: 127.0.0.1:3869 }
  - { host: hss2.example.net, tcp: 127.0.0.1:3870 }

## In order: the first route that matches takes the request.
routes:
  # - name: barred
  #   when: { application: s6a, imsi: [00199*, 0019800-0019849] }
  #   answer: { result: 5004, vendor: 10415 }

  # - name: roaming
  #   when: { destinationRealm: '*.3gppnetwork.org' }
  #   to: [ipx.example.com]
  #   edit:
  #     request: { remove: Destination-Host }

  - name: home subscribers
    when: { application: s6a, imsi: 00101* }
    to:
      - hss1.example.net
      - { host: hss2.example.net, priority: 2 }   ## only while hss1 is down or busy

  - name: the rest
    to: [hss1.example.net, hss2.example.net]
    sticky: session                ## a session stays on the server that answered it

## Who may connect. Without this, anyone who can reach the port may, under any name.
# accept:
#   hosts: ['*.example.org']
#   addresses: [127.0.0.1, 10.0.0.0/8]

## For TLS, name your files as below, and add "tls: true" to a listener or a peer.
##   certificates: { cert: dra.pem, key: dra.key, ca: ca.pem }

## The applications to advertise. By default: relay, and those that the routes name.
# advertise: [relay, s6a, cx, gx, rx, ro]

# limits:
#   - { peers: [mme1.example.org], incoming: { perSecond: 500 } }
# doic: { reactTo: [hss1.example.net, hss2.example.net], reportTo: true }

## Agents with one store share their sticky sessions. This needs: npm install @redis/client
# store: { redis: 'redis://127.0.0.1:6379' }

## /ready and /metrics, and the inspector's port. Metrics need: npm install prom-client
# monitor: { http: 127.0.0.1:9868, inspector: 7868 }
`;

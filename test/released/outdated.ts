/**
 * The release's tests that fail today on purpose. Only a corrected result, or a new default with an option that
 * restores the old one, belongs here. Any other failure breaks a user's program: mend the code.
 */
import type { Outdated } from './verdict.js';

export const outdated: Outdated[] = [
  {
    reason:
      "The default of strictMbit is 'known', which accepts a known AVP where the grammar has an AVP rule.",
    restore: { strictMbit: true },
    tests: {
      'codec/decode-errors.test.ts': [
        'the M bit > a known AVP with it gives 5001 where only the AVP rule has room for it',
      ],
      'codec/limits.test.ts': ['groups > of code 279 nested 20,000 deep get a short, well-formed answer'],
    },
  },
  {
    reason: 'An AVP that is refused with 5001 no longer stays in msg.AVP.',
    restore: { compareWithRelease: false },
    tests: {
      'codec/decode-errors.test.ts': [
        'the M bit > an unknown AVP with it gives 5001',
        'the M bit > a known AVP with it gives 5001 where only the AVP rule has room for it',
        'the M bit > binds inside a group only if every group around has it too',
        'errors come in wire order with the missing AVPs last, and quote no value',
      ],
      'codec/limits.test.ts': ['many AVPs > give no more than maxErrors errors'],
      'codec/options.test.ts': [
        'avpDictionaries > give names and values to the AVPs under AVP, and make their M bit understood',
      ],
    },
  },
  {
    reason: 'An AVP that is refused with 5001 no longer stays in msg.AVP, and these tests look for it there.',
    tests: {
      'codec/limits.test.ts': [
        'groups of code 284 nested under AVP can be logged',
        'groups of code 279 nested under AVP can be logged',
      ],
    },
  },
  {
    reason:
      'An answer with the E bit and a 1xxx or 2xxx Result-Code is error 5004. These tests make one with 1001.',
    tests: {
      'bundled/bundled.test.ts': [
        'base-rfc3588 > encodes and decodes every message, from the barest to the fullest',
        'base > encodes and decodes every message, from the barest to the fullest',
      ],
    },
  },
  {
    reason:
      "The default of recovery is 'quick': a CER from a host that seems connected waits while a DWR tests the old connection.",
    restore: {
      recovery: 'paced',
    },
    tests: {
      'peer/admission.test.ts': [
        'restrictConnections > of undefined answers a second connection from one host, whatever its case, with 4003',
        'restrictConnections > of node answers a second connection from one host, whatever its case, with 4003',
        'restrictConnections > of nodes answers a second connection from one host, whatever its case, with 4003',
        'restrictConnections > of () => "node" answers a second connection from one host, whatever its case, with 4003',
        'restrictConnections > restricts, and logs, when its function fails (0)',
        'restrictConnections > restricts, and logs, when its function fails (1)',
        'restrictConnections > restricts, and logs, when its function fails (2)',
        'restrictConnections > as a function is asked for each connection',
        'restrictConnections > lets a peer back in once it has sent a DPR on its old connection',
      ],
      'service/baseline.test.ts': [
        'refused CERs leave no actor, timer or table entry, and few counters and log records',
      ],
      'watchdog/reconnection.test.ts': [
        'a connection still passes through REOPEN after a CER in between has failed',
      ],
    },
  },
  {
    reason:
      "The default of recovery is 'quick': a dialler tries again within a second, and in REOPEN each DWA prompts the next DWR.",
    restore: {
      recovery: 'paced',
    },
    tests: {
      'peer/disconnect.test.ts': [
        'when the peer sends a DPR > with cause 0 and options {}, we dial after 30000 ms and skip REOPEN',
        'when the peer sends a DPR > with cause 0 and options {"connectTimer":2000}, we dial after 2000 ms and skip REOPEN',
      ],
      'service/events.test.ts': ['events tell the whole life of a connection, between start and stop'],
      'service/info.test.ts': [
        "statistics > of a connection start afresh, and its transport's last until it is removed",
      ],
      'watchdog/reconnection.test.ts': [
        'two services that lose their connection both pass through REOPEN, and carry calls again',
      ],
      'watchdog/table.test.ts': [
        'OKAY > a lost connection fails over, leads to DOWN and restarts the timer',
        'SUSPECT > the timer closes the connection, leads to DOWN and restarts the timer',
        'SUSPECT > a lost connection leads to DOWN and restarts the timer',
        'DOWN > a DWA is thrown away',
        'DOWN > a non-DWA is thrown away',
        'DOWN > the timer attempts to open, every Tw',
        'DOWN > a connection sends a DWR at once and leads to REOPEN, where calls are not sent',
        'REOPEN > a DWA leaves the timer running, and the timer then sends the next DWR',
        'REOPEN > the third DWA fails back, and what follows it in the same read is served',
        'REOPEN > a non-DWA is thrown away, and leaves the timer running',
        'REOPEN > the log says why a request got no answer',
        'REOPEN > what was thrown away does not count as traffic once it is OKAY',
        'REOPEN > a DWR and a DPR are still answered',
        'REOPEN > the timer with a DWR pending starts the count again from -1',
        'REOPEN > a second timeout with a DWR pending closes the connection, and leads to DOWN',
        'REOPEN > a lost connection leads to DOWN, with no down event, and restarts the timer',
      ],
      'watchdog/timers.test.ts': [
        'watchdogConfig > okay: 0 counts the DWAs that end REOPEN',
        'watchdogConfig > okay: 1 counts the DWAs that end REOPEN',
      ],
    },
  },
  {
    reason: 'By default, work in hand is finished before a DPR or a DPA is sent.',
    restore: {
      drain: 0,
    },
    tests: {
      'peer/disconnect.test.ts': [
        'when we disconnect > no new call goes, while answers and requests in flight still pass',
        'when the peer sends a DPR > it gets a DPA, no requests pass either way, and answers still do',
      ],
      'service/callbacks.test.ts': [
        'a callback that hangs > in peerUp holds a stop for one second',
        'a callback that hangs > in peerDown holds a stop for one second',
        'a callback that hangs > in handleError holds a stop for one second',
      ],
      'service/restarts.test.ts': [
        'restart intensity > a service that crashes too often is restarted by the root',
      ],
      'service/failover.test.ts': [
        'when the first peer is removed > the request goes to another with the T flag, and the same End-to-End id and AVPs',
      ],
      'sharing/failures.test.ts': ['a request is resent with the T flag when the node stops'],
    },
  },
  {
    reason: 'By default, an answer that fails a call is logged.',
    restore: {
      answerErrors: 'discard',
    },
    tests: {
      'service/calls.test.ts': [
        'answerErrors undefined ends a call with a faulty answer as failure, with 0 warnings',
      ],
    },
  },
  {
    reason: 'A faulty DPR gets 2001 and ends the connection.',
    tests: {
      'peer/disconnect.test.ts': [
        'when the peer sends a DPR > without a cause, it gets 5005 and the connection stays in use',
      ],
    },
  },
  {
    reason:
      "A call that fails on a faulty answer leads with the peer's result code, and recommends tolerate rules.",
    tests: {
      'service/calls.test.ts': [
        'a failed call says why > a faulty answer carries the packet, the AVP and an option that does tolerate it (0)',
        'a failed call says why > a faulty answer carries the packet, the AVP and an option that does tolerate it (1)',
        'a failed call says why > a faulty answer carries the packet, the AVP and an option that does tolerate it (2)',
        'a failed call says why > an answer to another command is a failure',
      ],
    },
  },
  {
    reason: "The stack's own 5xxx answers are the command's answer, for handlers by name too.",
    tests: {
      'service/handlers.test.ts': [
        'handleRequest > that throws gets 5012, which tells the peer nothing of the cause',
        'handleRequest > that rejects gets 5012, which tells the peer nothing of the cause',
        'handleRequest > that returns nothing gets 5012, which tells the peer nothing of the cause',
        'handleRequest > that returns what cannot be encoded gets 5012, which tells the peer nothing of the cause',
        'handleRequest > that returns retry() gets 5012, which tells the peer nothing of the cause',
        'handleRequest > that returns answerMessage(2001) gets 5012, which tells the peer nothing of the cause',
        'handleRequest > that outlasts callbackTimeout gets 5012, and its late result is dropped',
        'requestErrors > never lets a faulty request reach a handler given by name',
      ],
    },
  },
  {
    reason: 'Statistics have further counts, such as of tolerated faults, and this test lists every count.',
    tests: {
      'service/info.test.ts': ['statistics > count each kind of message by command and Result-Code'],
    },
  },
  {
    reason:
      'Counters are exported at 0 for the commands of a peer, and this test lists only those that counted.',
    tests: {
      'metrics/metrics.test.ts': ['peers cannot mint series with names, command codes or application ids'],
    },
  },
  {
    reason: 'Two errors no longer hold: sctp() takes tls, and needs no exact version of koffi.',
    tests: {
      'transport/without-sctp.test.ts': [
        'without koffi > listening and dialling say what is needed',
        'the options { tls: {} } are refused',
      ],
    },
  },
  {
    reason: 'More dictionaries are bundled, and this test lists those of the release.',
    tests: { 'bundled/bundled.test.ts': ['every bundled dictionary but DOIC is an application'] },
  },
  {
    reason: 'decode reads captures, which it refused.',
    tests: { 'cli/decode.test.ts': ['diameter > answers "decode a.pcap" with one line'] },
  },
];

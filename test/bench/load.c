/* Load against a server on 127.0.0.1, which checks every answer and prints one line of JSON.
 * Usage: load PORT CONNECTIONS WINDOW|@RATE WARM_UP_SECONDS SECONDS SERVER_PID [sessions | sctp | mix FILE]
 * It keeps WINDOW CCR-Updates in flight on each connection, with a fresh Session-Id each. With a WINDOW of 0 the peers
 * only answer DWRs, until the input closes. @RATE offers that many a second in all, one to a write, whether or not
 * answers come; latency then counts from when a request was due.
 * An answer is right if it is 2001, echoes Session-Id and CC-Request-Number, and has a Multiple-Services-Credit-Control.
 *   sessions  Each place in the window runs whole sessions: initial, update, termination. Each has its own IMSI.
 *   mix       Sends the requests in FILE in turn. An answer is right if it is 2001 and echoes Session-Id. */
#define _GNU_SOURCE
#include <poll.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/prctl.h>
#include <time.h>
#include <unistd.h>

static void die(const char *why) { fprintf(stderr, "load: %s\n", why); exit(1); }
#include "load-wire.h"
#include "load-messages.h"

enum { BUF = 1 << 22, SLOTS = 1 << 20, MAX_US = 1000000, EVENTS = 1024, MAX_WINDOW = 1024, MAX_MIX = 4096, TERMINATION = 3, BURST = 64 };
typedef struct { uint32_t session, number, type; } Step;
typedef struct { int fd, have; uint8_t *in; char host[64]; Msg ccr; } Conn;

static double sent_at[SLOTS], rate;
static uint32_t histogram[MAX_US + 1], next_id = 1;
static Step steps[SLOTS];
static const Step fresh[MAX_WINDOW];
static const uint8_t *mix[MAX_MIX];
static int whole_sessions, mixed;
static long right, wrong, in_flight, watchdogs;

static double now(void) { struct timespec t; clock_gettime(CLOCK_MONOTONIC, &t); return t.tv_sec + t.tv_nsec / 1e9; }
static int length_of(const uint8_t *m) { return get(m) & 0xffffff; }

static void read_mix(const char *path) {
  static uint8_t all[BUF];
  FILE *file = fopen(path, "rb");
  if (!file) die("cannot read the mix");
  for (int at = 0, n = fread(all, 1, BUF, file); at < n && mixed < MAX_MIX; at += length_of(all + at)) mix[mixed++] = all + at;
}

static int open_peer(int port, const char *host) {
  int fd = dial(port), have = 0;
  Msg cer = capabilities_request(host);
  send_all(fd, cer.b, cer.n);
  uint8_t cea[4096];
  for (int k; have < 20 || have < length_of(cea); have += k) if ((k = get_some(fd, cea + have, sizeof cea - have)) <= 0) die("no CEA");
  const uint8_t *result = find(cea, length_of(cea), RESULT_CODE);
  if (!result || get(result) != 2001) die("CER rejected");
  return fd;
}

/* What follows an answered request. A type of 0 stands for a new session. */
static Step after(Step s) { return whole_sessions && s.type < TERMINATION ? (Step){s.session, s.number + 1, s.type + 1} : (Step){0}; }

static void send_requests(const Conn *c, const Step *next, int count, double due) {
  static uint8_t out[BUF];
  uint8_t *p = out;
  for (int i = 0; i < count; i++, next_id++) {
    const uint8_t *request = mixed ? mix[next_id % mixed] : c->ccr.b;
    memcpy(p, request, length_of(request));
    put(p + 12, next_id); put(p + 16, next_id);
    Step s = next[i].type ? next[i] : whole_sessions ? (Step){next_id, 0, 1} : (Step){next_id, next_id, 2};
    if (!mixed) { put(p + request_type, s.type); put(p + request_number, s.number); decimal(p + session_digits, s.session); }
    /* Lowest digit first, so that consecutive sessions have different prefixes. */
    if (whole_sessions) for (uint32_t v = s.session, d = 0; d < DIGITS; d++, v /= 10) p[imsi_digits + d] = '0' + v % 10;
    steps[next_id % SLOTS] = s;
    sent_at[next_id % SLOTS] = due;
    /* SCTP keeps the bounds of what is written, and a Diameter message is one of its messages. */
    if (over_sctp) send_all(c->fd, p, length_of(p));
    else p += length_of(p);
  }
  in_flight += count;
  send_all(c->fd, out, p - out);
}

static int is_right(const uint8_t *m, int length) {
  const uint8_t *result = find(m, length, RESULT_CODE), *session = find(m, length, SESSION_ID);
  if (!result || get(result) != 2001 || !session) return 0;
  if (mixed) {
    const uint8_t *request = mix[get(m + 12) % mixed], *asked = find(request, length_of(request), SESSION_ID);
    return asked && !memcmp(session - 3, asked - 3, length_of(asked - 4) - 5);
  }
  const uint8_t *number = find(m, length, 415);
  uint8_t digits[DIGITS];
  Step s = steps[get(m + 12) % SLOTS];
  decimal(digits, s.session);
  return number && get(number) == s.number && find(m, length, 456) && !memcmp(session + session_digits - 28, digits, DIGITS);
}

static double cpu_seconds(int pid) {
  clockid_t clock; struct timespec t;
  if (clock_getcpuclockid(pid, &clock) || clock_gettime(clock, &t)) die("cannot read the server's CPU time");
  return t.tv_sec + t.tv_nsec / 1e9;
}

static int percentile(long count, double share) { long seen = 0; int us = 0; while (us < MAX_US && (seen += histogram[us]) < count * share) us++; return us; }

static void answer_watchdog(const Conn *c, const uint8_t *request) {
  if ((get(request + 4) & 0xffffff) != 280) die("a request that is no DWR");
  Msg m = {.n = 20};
  u32(&m, 268, 2001); text(&m, 264, c->host); text(&m, 296, "example.com");
  header(&m, 0, 280, 0); memcpy(m.b + 12, request + 12, 8);
  send_all(c->fd, m.b, m.n);
  watchdogs++;
}

/* Reads once, checks each answer, and sends what follows it. Without `refill` it only finishes sessions. */
static void receive(Conn *c, int counting, int refill) {
  static Step next[MAX_WINDOW];
  int k = get_some(c->fd, c->in + c->have, BUF - c->have), at = 0, count = 0;
  if (k <= 0) die("connection closed");
  c->have += k;
  double t = now();
  for (int length; c->have - at >= 20 && c->have - at >= (length = length_of(c->in + at)); at += length) {
    const uint8_t *m = c->in + at;
    if (length < 20) die("bad Message Length");
    if (m[4] & 0x80) { answer_watchdog(c, m); continue; }
    if (count == MAX_WINDOW || in_flight-- == 0) die("more answers than requests");
    next[count] = after(steps[get(m + 12) % SLOTS]);
    if (refill || next[count].type) count++;
    if (!is_right(m, length)) wrong++;
    else if (counting) { long us = (t - sent_at[get(m + 12) % SLOTS]) * 1e6; histogram[us < MAX_US ? us : MAX_US]++; right++; }
  }
  memmove(c->in, c->in + at, c->have -= at);
  send_requests(c, next, count, now());
}

static void turn(int poller, int counting, int refill, int wait_ms) {
  struct epoll_event events[EVENTS];
  int ready = epoll_wait(poller, events, EVENTS, wait_ms);
  if (ready <= 0 && wait_ms) die("no answer in 20 s");
  for (int i = 0; i < ready; i++) receive(events[i].data.ptr, counting, refill);
}

static void run(int poller, Conn *conns, int n, double seconds, int counting) {
  double due = now(), end = due + seconds;
  while (!rate && now() < end) turn(poller, counting, 1, 20000);
  while (rate && due < end) {
    for (int i = 0; i < BURST && due <= now() && in_flight < SLOTS / 2; i++, due += 1 / rate) send_requests(conns + next_id % n, fresh, 1, due);
    double wait = due - now();
    if (wait > 0) ppoll(&(struct pollfd){poller, POLLIN, 0}, 1, &(struct timespec){wait, (wait - (long)wait) * 1e9}, NULL);
    turn(poller, counting, 0, 0);
  }
}

/* Each line of input is answered with the number of DWRs so far. */
static int idle(int poller) {
  epoll_ctl(poller, EPOLL_CTL_ADD, STDIN_FILENO, &(struct epoll_event){EPOLLIN, {NULL}});
  for (char byte = '\n';;) {
    if (byte == '\n') { printf("={\"watchdogs\":%ld}\n", watchdogs); fflush(stdout); byte = 0; }
    struct epoll_event event;
    if (epoll_wait(poller, &event, 1, -1) < 1) continue;
    if (event.data.ptr) receive(event.data.ptr, 0, 0);
    else if (read(STDIN_FILENO, &byte, 1) < 1) return 0;
  }
}

int main(int argc, char **argv) {
  whole_sessions = argc == 8 && !strcmp(argv[7], "sessions");
  over_sctp = argc == 8 && !strcmp(argv[7], "sctp");
  if (argc == 9 && !strcmp(argv[7], "mix")) read_mix(argv[8]);
  if (argc != 7 && !whole_sessions && !over_sctp && !mixed) die("see the usage in load.c");
  rate = argv[3][0] == '@' ? atof(argv[3] + 1) : 0;
  int n = atoi(argv[2]), window = atoi(argv[3]), server = atoi(argv[6]), poller = epoll_create1(0);
  if (n < 1 || window < 0 || window > MAX_WINDOW) die("need CONNECTIONS >= 1 and WINDOW in 0..1024");
  Conn *conns = calloc(n, sizeof *conns);
  for (Conn *c = conns; c < conns + n; c++) {
    snprintf(c->host, sizeof c->host, "p%05d-%07d.example.com", (int)(c - conns), getpid());
    c->fd = open_peer(atoi(argv[1]), c->host);
    if (!(c->in = malloc(BUF))) die("out of memory");
    c->ccr = credit_control_request(c->host);
    epoll_ctl(poller, EPOLL_CTL_ADD, c->fd, &(struct epoll_event){EPOLLIN, {c}});
  }
  if (!window && !rate) return idle(poller);
  usleep(200000); /* some servers admit a peer a moment after their CEA */
  prctl(PR_SET_TIMERSLACK, 1000);
  for (Conn *c = conns; c < conns + n; c++) send_requests(c, fresh, window, now());
  run(poller, conns, n, atof(argv[4]), 0);
  double start = now(), cpu = cpu_seconds(server);
  run(poller, conns, n, atof(argv[5]), 1);
  /* At a fixed rate the latest answers are the ones that matter most. */
  while (rate && in_flight > 0) turn(poller, 1, 0, 20000);
  double seconds = now() - start;
  cpu = cpu_seconds(server) - cpu;
  while (in_flight > 0) turn(poller, 0, 0, 20000);
  if (wrong || !right) { fprintf(stderr, "load: %ld wrong answers, %ld right\n", wrong, right); return 1; }
  printf("={\"perSecond\":%.0f,\"p50\":%d,\"p99\":%d,\"latest\":%d,\"cpu\":%.2f}\n", right / seconds, percentile(right, .5),
         percentile(right, .99), percentile(right, 1), cpu * 1e6 / right);
}

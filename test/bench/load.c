/* Closed-loop Credit-Control load against a server on 127.0.0.1.
 * Usage: load PORT CONNECTIONS WINDOW WARM_UP_SECONDS SECONDS SERVER_PID [sessions]
 * Keeps WINDOW CCR-Updates in flight on each connection, with a fresh Session-Id each, and prints one line of JSON.
 * With "sessions", each place in the window runs whole sessions instead: initial, update, termination.
 * An answer is right if it is 2001, echoes Session-Id and CC-Request-Number, and has a
 * Multiple-Services-Credit-Control. With a WINDOW of 0 the peers only answer DWRs, until the input closes. */
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <time.h>
#include <unistd.h>

enum { BUF = 1 << 20, SLOTS = 1 << 20, MAX_US = 1000000, EVENTS = 1024, DIGITS = 10, MAX_WINDOW = 1024, TERMINATION = 3 };
typedef struct { uint8_t b[1024]; int n; } Msg;
typedef struct { uint32_t session, number, type; } Step;
typedef struct { int fd, have; uint8_t *in; char host[64]; Msg ccr; } Conn;

static double sent_at[SLOTS];
static uint32_t histogram[MAX_US + 1], next_id = 1;
static Step steps[SLOTS];
static int session_digits, request_type, request_number, whole_sessions;
static long right, wrong, in_flight, watchdogs;

static void die(const char *why) { fprintf(stderr, "load: %s\n", why); exit(1); }
static double now(void) { struct timespec t; clock_gettime(CLOCK_MONOTONIC, &t); return t.tv_sec + t.tv_nsec / 1e9; }
static uint32_t get(const uint8_t *p) { uint32_t v; memcpy(&v, p, 4); return ntohl(v); }
static void put(uint8_t *p, uint32_t v) { v = htonl(v); memcpy(p, &v, 4); }

static int begin(Msg *m, int code) { put(m->b + m->n, code); m->n += 8; return m->n - 8; }
static void end(Msg *m, int at, int flags) { put(m->b + at + 4, flags << 24 | (m->n - at)); while (m->n & 3) m->b[m->n++] = 0; }
static void bytes(Msg *m, int code, int flags, const void *p, int n) { int at = begin(m, code); memcpy(m->b + m->n, p, n); m->n += n; end(m, at, flags); }
static void text(Msg *m, int code, const char *s) { bytes(m, code, 0x40, s, strlen(s)); }
static void u32(Msg *m, int code, uint32_t v) { uint8_t p[4]; put(p, v); bytes(m, code, 0x40, p, 4); }
static void u64(Msg *m, int code, uint64_t v) { uint8_t p[8]; put(p, v >> 32); put(p + 4, v); bytes(m, code, 0x40, p, 8); }
static void header(Msg *m, int flags, int command, int app) { put(m->b, 1 << 24 | m->n); put(m->b + 4, flags << 24 | command); put(m->b + 8, app); }
static void send_all(int fd, const uint8_t *p, int n) { for (int k; n > 0; p += k, n -= k) if ((k = write(fd, p, n)) <= 0) die("write failed"); }

static const uint8_t *find(const uint8_t *m, int length, uint32_t code) {
  for (int at = 20, n; at + 8 <= length && (n = get(m + at + 4) & 0xffffff) >= 8; at += (n + 3) & ~3)
    if (get(m + at) == code) return m + at + 8;
  return NULL;
}

static Msg credit_control_request(const char *host) {
  Msg m = {.n = 20};
  char session[64];
  snprintf(session, sizeof session, "pgw.example.com;%010d;0000000000", getpid());
  text(&m, 263, session); session_digits = 28 + strlen(session) - DIGITS;
  text(&m, 264, host); text(&m, 296, "example.com"); text(&m, 283, "example.net");
  u32(&m, 258, 4); text(&m, 461, "32251@3gpp.org"); u32(&m, 416, 2); request_type = m.n - 4;
  u32(&m, 415, 0); request_number = m.n - 4;
  u32(&m, 55, 3900000000u);
  int g = begin(&m, 443); u32(&m, 450, 0); text(&m, 444, "15550100001"); end(&m, g, 0x40);
  g = begin(&m, 443); u32(&m, 450, 1); text(&m, 444, "001010000000001"); end(&m, g, 0x40);
  u32(&m, 455, 1);
  g = begin(&m, 456);
  int used = begin(&m, 446); u32(&m, 420, 60); u64(&m, 421, 3000000); u64(&m, 412, 1000000); u64(&m, 414, 2000000); end(&m, used, 0x40);
  u32(&m, 432, 100); end(&m, g, 0x40);
  header(&m, 0xc0, 272, 4);
  return m;
}

static int open_peer(int port, const char *host) {
  int fd = socket(AF_INET, SOCK_STREAM, 0), on = 1;
  struct sockaddr_in to = {.sin_family = AF_INET, .sin_port = htons(port), .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
  if (connect(fd, (void *)&to, sizeof to)) die("cannot connect");
  setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  Msg m = {.n = 20};
  text(&m, 264, host); text(&m, 296, "example.com"); bytes(&m, 257, 0x40, "\0\1\177\0\0\1", 6);
  u32(&m, 266, 0); bytes(&m, 269, 0, "load", 4); u32(&m, 258, 4);
  header(&m, 0x80, 257, 0); put(m.b + 12, 1); put(m.b + 16, 1);
  send_all(fd, m.b, m.n);
  uint8_t cea[4096];
  if (recv(fd, cea, 20, MSG_WAITALL) != 20) die("no CEA");
  int length = get(cea) & 0xffffff;
  if (length <= 20 || length > (int)sizeof cea || recv(fd, cea + 20, length - 20, MSG_WAITALL) != length - 20) die("bad CEA");
  const uint8_t *result = find(cea, length, 268);
  if (!result || get(result) != 2001) die("CER rejected");
  return fd;
}

static void decimal(uint8_t *p, uint32_t v) { for (int i = DIGITS; i--; v /= 10) p[i] = '0' + v % 10; }

/* What follows an answered request. A type of 0 stands for a new session. */
static Step after(Step s) { return whole_sessions && s.type < TERMINATION ? (Step){s.session, s.number + 1, s.type + 1} : (Step){0}; }

static void send_requests(int fd, const Msg *ccr, const Step *next, int count) {
  static uint8_t out[BUF];
  double t = now();
  for (int i = 0; i < count; i++, next_id++) {
    uint8_t *p = memcpy(out + i * ccr->n, ccr->b, ccr->n);
    put(p + 12, next_id); put(p + 16, next_id);
    Step s = next[i].type ? next[i] : whole_sessions ? (Step){next_id, 0, 1} : (Step){next_id, next_id, 2};
    put(p + request_type, s.type); put(p + request_number, s.number); decimal(p + session_digits, s.session);
    steps[next_id % SLOTS] = s;
    sent_at[next_id % SLOTS] = t;
  }
  in_flight += count;
  send_all(fd, out, count * ccr->n);
}

static int is_right(const uint8_t *m, int length) {
  const uint8_t *result = find(m, length, 268), *number = find(m, length, 415), *session = find(m, length, 263);
  uint8_t digits[DIGITS];
  Step s = steps[get(m + 12) % SLOTS];
  decimal(digits, s.session);
  return result && get(result) == 2001 && number && get(number) == s.number && find(m, length, 456) &&
         session && !memcmp(session + session_digits - 28, digits, DIGITS);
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
  int k = read(c->fd, c->in + c->have, BUF - c->have), at = 0, count = 0;
  if (k <= 0) die("connection closed");
  c->have += k;
  double t = now();
  for (int length; c->have - at >= 20 && c->have - at >= (length = get(c->in + at) & 0xffffff); at += length) {
    const uint8_t *m = c->in + at;
    if (length < 20) die("bad Message Length");
    if (m[4] & 0x80) { answer_watchdog(c, m); continue; }
    if (count == MAX_WINDOW) die("more answers than requests");
    in_flight--;
    next[count] = after(steps[get(m + 12) % SLOTS]);
    if (refill || next[count].type) count++;
    if (!is_right(m, length)) wrong++;
    else if (counting) { long us = (t - sent_at[get(m + 12) % SLOTS]) * 1e6; histogram[us < MAX_US ? us : MAX_US]++; right++; }
  }
  memmove(c->in, c->in + at, c->have -= at);
  send_requests(c->fd, &c->ccr, next, count);
}

static void turn(int poller, int counting, int refill) {
  struct epoll_event events[EVENTS];
  int ready = epoll_wait(poller, events, EVENTS, 20000);
  if (ready <= 0) die("no answer in 20 s");
  for (int i = 0; i < ready; i++) receive(events[i].data.ptr, counting, refill);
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
  if (argc != 7 + whole_sessions) die("usage: load PORT CONNECTIONS WINDOW WARM_UP_SECONDS SECONDS SERVER_PID [sessions]");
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
  if (!window) return idle(poller);
  usleep(200000); /* some servers admit a peer a moment after their CEA */
  static const Step fresh[MAX_WINDOW];
  for (Conn *c = conns; c < conns + n; c++) send_requests(c->fd, &c->ccr, fresh, window);
  for (double end = now() + atof(argv[4]); now() < end;) turn(poller, 0, 1);
  double start = now(), cpu = cpu_seconds(server);
  for (double end = start + atof(argv[5]); now() < end;) turn(poller, 1, 1);
  double seconds = now() - start;
  cpu = cpu_seconds(server) - cpu;
  while (in_flight > 0) turn(poller, 0, 0);
  if (wrong || !right) { fprintf(stderr, "load: %ld wrong answers, %ld right\n", wrong, right); return 1; }
  printf("={\"perSecond\":%.0f,\"p50\":%d,\"p99\":%d,\"cpu\":%.2f}\n", right / seconds, percentile(right, .5),
         percentile(right, .99), cpu * 1e6 / right);
}

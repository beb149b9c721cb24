/* The messages that load.c sends, and reading AVPs from those that it gets. */
enum { DIGITS = 10, SESSION_ID = 263, RESULT_CODE = 268 };
typedef struct { uint8_t b[1024]; int n; } Msg;

/* Where a Credit-Control request has the parts that change. */
static int session_digits, imsi_digits, request_type, request_number;

static uint32_t get(const uint8_t *p) { uint32_t v; memcpy(&v, p, 4); return ntohl(v); }
static void put(uint8_t *p, uint32_t v) { v = htonl(v); memcpy(p, &v, 4); }

static int begin(Msg *m, int code) { put(m->b + m->n, code); m->n += 8; return m->n - 8; }
static void end(Msg *m, int at, int flags) { put(m->b + at + 4, flags << 24 | (m->n - at)); while (m->n & 3) m->b[m->n++] = 0; }
static void bytes(Msg *m, int code, int flags, const void *p, int n) { int at = begin(m, code); memcpy(m->b + m->n, p, n); m->n += n; end(m, at, flags); }
static void text(Msg *m, int code, const char *s) { bytes(m, code, 0x40, s, strlen(s)); }
static void u32(Msg *m, int code, uint32_t v) { uint8_t p[4]; put(p, v); bytes(m, code, 0x40, p, 4); }
static void u64(Msg *m, int code, uint64_t v) { uint8_t p[8]; put(p, v >> 32); put(p + 4, v); bytes(m, code, 0x40, p, 8); }
static void header(Msg *m, int flags, int command, int app) { put(m->b, 1 << 24 | m->n); put(m->b + 4, flags << 24 | command); put(m->b + 8, app); }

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
  g = begin(&m, 443); u32(&m, 450, 1); imsi_digits = m.n + 8 + 5; text(&m, 444, "001010000000001"); end(&m, g, 0x40);
  u32(&m, 455, 1);
  g = begin(&m, 456);
  int used = begin(&m, 446); u32(&m, 420, 60); u64(&m, 421, 3000000); u64(&m, 412, 1000000); u64(&m, 414, 2000000); end(&m, used, 0x40);
  u32(&m, 432, 100); end(&m, g, 0x40);
  header(&m, 0xc0, 272, 4);
  return m;
}

static Msg capabilities_request(const char *host) {
  Msg m = {.n = 20};
  text(&m, 264, host); text(&m, 296, "example.com"); bytes(&m, 257, 0x40, "\0\1\177\0\0\1", 6);
  u32(&m, 266, 0); bytes(&m, 269, 0, "load", 4); u32(&m, 258, 4); u32(&m, 258, 16777238); u32(&m, 258, 16777251);
  header(&m, 0x80, 257, 0); put(m.b + 12, 1); put(m.b + 16, 1);
  return m;
}

static void decimal(uint8_t *p, uint32_t v) { for (int i = DIGITS; i--; v /= 10) p[i] = '0' + v % 10; }

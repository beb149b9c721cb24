/* load.c's connections to 127.0.0.1: TCP, SCTP, or TLS if it is built with -DTLS. */
#include <arpa/inet.h>
#include <netinet/tcp.h>

enum { SCTP_NODELAY = 3 };
static int over_sctp;

#ifdef TLS
#include <openssl/ssl.h>
static SSL *secured[1024];
static void secure(int fd) {
  if (fd >= 1024) die("too many TLS connections");
  SSL_set_fd(secured[fd] = SSL_new(SSL_CTX_new(TLS_client_method())), fd);
  if (SSL_connect(secured[fd]) != 1) die("TLS failed");
}
static int put_some(int fd, const uint8_t *p, int n) { return SSL_write(secured[fd], p, n); }
static int get_some(int fd, uint8_t *p, int n) { return SSL_read(secured[fd], p, n); }
#else
static void secure(int fd) { (void)fd; }
static int put_some(int fd, const uint8_t *p, int n) { return write(fd, p, n); }
static int get_some(int fd, uint8_t *p, int n) { return read(fd, p, n); }
#endif

static void send_all(int fd, const uint8_t *p, int n) { for (int k; n > 0; p += k, n -= k) if ((k = put_some(fd, p, n)) <= 0) die("write failed"); }

static int dial(int port) {
  int fd = socket(AF_INET, SOCK_STREAM, over_sctp ? IPPROTO_SCTP : 0), on = 1;
  struct sockaddr_in to = {.sin_family = AF_INET, .sin_port = htons(port), .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
  if (connect(fd, (void *)&to, sizeof to)) die("cannot connect");
  setsockopt(fd, over_sctp ? IPPROTO_SCTP : IPPROTO_TCP, over_sctp ? SCTP_NODELAY : TCP_NODELAY, &on, sizeof on);
  secure(fd);
  return fd;
}

#include "dataplane/socket/stream_socket.h"

#include <errno.h>
#include <libgen.h>
#include <netinet/tcp.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/os/socket_file.h"
#include "common/rpc/management.h"

/* Little may wait unsent in the kernel, so that a queue builds where it can be seen. A remote that
 * has vanished is noticed after a minute. */
enum { UNSENT_BYTES = 64 << 10, KEEPALIVE_AFTER_S = 30, KEEPALIVE_EVERY_S = 10, KEEPALIVES = 3 };

static int socket_type(const struct address *address)
{
    return address->kind == ADDRESS_MEMIF ? SOCK_SEQPACKET : SOCK_STREAM;
}

static int new_socket(const struct address *address)
{
    bool local = address->kind == ADDRESS_MEMIF || address->kind == ADDRESS_UNIX;
    return socket(local ? AF_UNIX : address->socket.any.sa_family,
                  socket_type(address) | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
}

static void set_option(int fd, int level, int option, int value)
{
    setsockopt(fd, level, option, &value, sizeof value);
}

/* These return 0 or an errno. */
static int bind_unix(int fd, const struct address *address)
{
    struct address copy = *address;
    if (mkdir(dirname(copy.path), 0755) != 0 && errno != EEXIST)
        return errno;
    int cause = socket_file_clear(address->path, socket_type(address));
    if (cause)
        return cause;
    mode_t mask = umask(address->kind == ADDRESS_MEMIF ? 0117 : 0111);
    cause = socket_file_bind(fd, address->path);
    umask(mask);
    return cause;
}

static int bind_tcp(int fd, union socket_address *local)
{
    socklen_t size = socket_address_size(local);
    set_option(fd, SOL_SOCKET, SO_REUSEADDR, 1);
    if (local->any.sa_family == AF_INET6)
        set_option(fd, IPPROTO_IPV6, IPV6_V6ONLY, 1);
    return bind(fd, &local->any, size) == 0 && getsockname(fd, &local->any, &size) == 0 ? 0 : errno;
}

static void explain(const struct address *address, int cause, struct error *error)
{
    bool tcp = address_is_on_tcp(address);
    error_set(error, ERROR_SYSTEM, "cannot listen on %s: %s", address_format(address).text,
              cause == ENOTSOCK ? "a file that is not a socket is there" : strerror(cause));
    if (cause == EADDRINUSE && tcp)
        error_append(error, "; `ss -tlpn sport = :%u` shows by whom",
                     socket_address_port(&address->socket));
    else if (cause == EADDRINUSE)
        error_append(error, "; stop the NFD or the router that has it, or choose another path");
    else if (cause == EADDRNOTAVAIL)
        error_append(error, "; `ip address` lists this host's");
    else if (cause == EACCES && address->kind != ADDRESS_MEMIF)
        error_append(error, tcp ? "; ports below 1024 need root"
                                : "; choose a path in a folder of yours, and give it to "
                                  "applications in NDN_CLIENT_TRANSPORT");
}

int stream_socket_listen(struct address *address, struct error *error)
{
    int fd = new_socket(address), cause = errno;
    if (fd >= 0)
        cause =
            address_is_on_tcp(address) ? bind_tcp(fd, &address->socket) : bind_unix(fd, address);
    if (!cause && listen(fd, SOMAXCONN) == 0)
        return fd;
    explain(address, cause ? cause : errno, error);
    if (fd >= 0)
        close(fd);
    return -1;
}

int stream_socket_connect(const struct address *remote)
{
    int fd = new_socket(remote), cause = 0;
    if (fd < 0)
        return -1;
    if (remote->kind != ADDRESS_TCP)
        cause = socket_file_connect(fd, remote->path);
    else if (connect(fd, &remote->socket.any, socket_address_size(&remote->socket)) != 0)
        cause = errno;
    if (!cause || cause == EINPROGRESS)
        return fd;
    close(fd);
    errno = cause;
    return -1;
}

void stream_socket_tune(int fd, union socket_address *local)
{
    socklen_t size = sizeof *local;
    getsockname(fd, &local->any, &size);
    set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
    set_option(fd, IPPROTO_TCP, TCP_NOTSENT_LOWAT, UNSENT_BYTES);
    set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
    set_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, KEEPALIVE_AFTER_S);
    set_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, KEEPALIVE_EVERY_S);
    set_option(fd, IPPROTO_TCP, TCP_KEEPCNT, KEEPALIVES);
    /* No keepalive goes while anything is unacknowledged, and the kernel would try for 15 minutes.
     * This also ends a reader that is stuck, so an application on this host is spared it. */
    if (!socket_address_is_loopback(local))
        set_option(fd, IPPROTO_TCP, TCP_USER_TIMEOUT,
                   (KEEPALIVE_AFTER_S + KEEPALIVES * KEEPALIVE_EVERY_S) * 1000);
}

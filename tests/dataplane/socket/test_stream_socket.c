#include <netinet/tcp.h>
#include <unistd.h>

#include "dataplane/socket/stream_socket.h"
#include "tests/support/suite.h"

/* How long the kernel goes on sending to a silent remote, in milliseconds; 0 is its own default.
 * The socket is bound, and no more. */
static int patience_at(in_addr_t address)
{
    union socket_address local = {.v4 = {AF_INET, .sin_addr.s_addr = htonl(address)}};
    int fd = socket(AF_INET, SOCK_STREAM, 0), patience = -1;
    require(bind(fd, &local.any, sizeof local.v4) == 0);
    stream_socket_tune(fd, &local);
    getsockopt(fd, IPPROTO_TCP, TCP_USER_TIMEOUT, &patience, &(socklen_t){sizeof patience});
    close(fd);
    return patience;
}

TEST(only_a_connection_with_another_host_gives_up_sending_after_a_minute)
{
    require(patience_at(INADDR_ANY) == 60000);
    require(patience_at(INADDR_LOOPBACK) == 0);
}

#include "common/rpc/host_port.h"

#include <stdlib.h>
#include <string.h>

bool host_port_parse(const char *text, void *value, struct arena *arena, struct error *error)
{
    bool bracketed = *text == '[';
    const char *host = text + bracketed;
    size_t size = strcspn(host, bracketed ? "]" : ":/[] ");
    const char *rest = host + size + (bracketed && host[size]);
    char *end = (char *)rest;
    unsigned long port = MANAGEMENT_PORT;
    if (rest[0] == ':' && rest[1] >= '0' && rest[1] <= '9')
        port = strtoul(rest + 1, &end, 10);
    if (!size || size > 253 || (bracketed && !host[size]) || *end || !port || port > UINT16_MAX)
        return fail_input(error,
                          "'%.100s' is not an address such as 192.0.2.1:%d or [2001:db8::1]:%d",
                          text, MANAGEMENT_PORT, MANAGEMENT_PORT);
    struct host_port *address = value;
    *address = (struct host_port){text, arena_copy(arena, host, size), (uint16_t)port};
    return address->host || fail_memory(error);
}

#include "dataplane/face/origins.h"
#include "common/net/ip_host.h"

enum { IPV6_NETWORK_SIZE = 8 };

/* The kinds differ in size. */
static uint16_t origin_of(const struct face_table *faces, const void *bytes, size_t size)
{
    struct name key = {.bytes = bytes, .size = size};
    return (uint16_t)(1 + name_hash(key, faces->seed) % (ORIGIN_COUNT - 1));
}

struct origin origin_of_address(const struct face_table *faces, const struct in6_addr *address)
{
    struct origin origin = {.own = origin_of(faces, address, sizeof *address)};
    if (ip_version_of(address) == IP_V6)
        origin.network = origin_of(faces, address, IPV6_NETWORK_SIZE);
    else if (address->s6_addr[IPV4_AT] == IN_LOOPBACKNET)
        origin.network = origin_of(faces, address, IPV4_AT + 1);
    return origin;
}

struct origin origin_of_user(const struct face_table *faces, uid_t user)
{
    return (struct origin){.own = origin_of(faces, &user, sizeof user)};
}

struct origin origin_of_port(const struct face_table *faces, uint8_t port)
{
    return (struct origin){.own = origin_of(faces, &port, sizeof port)};
}

/* `extra` lies beyond `room`. It is only for those that hold little, or one that had filled it
 * would have left nothing to those who cannot use it. */
static bool is_within_share(uint64_t held, uint64_t share, uint64_t used, uint64_t room,
                            uint64_t extra)
{
    uint64_t end = held < extra ? room + extra : room;
    return used < end && held < share * (end - used);
}

static bool may_take(const struct face_table *faces, struct origin origin, uint64_t used,
                     uint64_t room, uint64_t extra)
{
    uint32_t own = READ_ONCE(faces->faces_by_origin[origin.own]);
    uint32_t of_network = READ_ONCE(faces->faces_by_origin[origin.network]);
    return is_within_share(own, ORIGIN_SHARE, used, room, extra) &&
           is_within_share(of_network, NETWORK_SHARE, used, room, extra);
}

enum drop origin_check_face(const struct face_table *faces, struct origin origin, bool local)
{
    uint32_t limit = faces->slots->limit;
    uint32_t used = READ_ONCE(faces->slots->count);
    uint32_t room = limit - limit / 8;
    uint32_t extra = local ? limit / 16 : 0;
    if (used >= room + extra)
        return DROP_FACE_LIMIT;
    return may_take(faces, origin, used, room, extra) ? DROP_NONE : DROP_FACE_SHARE;
}

enum drop origin_check_descriptor(const struct face_table *faces, struct origin origin, bool local,
                                  int fd, uint32_t ceiling)
{
    return may_take(faces, origin, (uint32_t)fd, ceiling - ceiling / 16, local ? ceiling / 16 : 0)
               ? DROP_NONE
               : DROP_DESCRIPTOR_LIMIT;
}

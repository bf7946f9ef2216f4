#include "dataplane/io/origins.h"

/* The three kinds differ in size. */
static uint16_t origin_of(const struct links *links, const void *bytes, size_t size)
{
    struct name key = {.bytes = bytes, .size = size};
    return (uint16_t)(1 + name_hash(key, links->tables->options.seed) % (ORIGIN_COUNT - 1));
}

uint16_t origin_of_address(const struct links *links, const struct in6_addr *address)
{
    return origin_of(links, address, sizeof *address);
}

uint16_t origin_of_user(const struct links *links, uid_t user)
{
    return origin_of(links, &user, sizeof user);
}

uint16_t origin_of_port(const struct links *links, uint8_t port)
{
    return origin_of(links, &port, sizeof port);
}

static bool is_within_share(uint64_t held, uint64_t used, uint64_t room)
{
    return used < room && held < ORIGIN_SHARE * (room - used);
}

/* `extra` lies beyond `room`. It is only for origins that hold little, or one that had filled it
 * would have left nothing to those who cannot use it. */
static bool may_take(uint64_t held, uint64_t used, uint64_t room, uint64_t extra)
{
    return is_within_share(held, used, room) ||
           (held < extra && is_within_share(held, used, room + extra));
}

enum drop origin_check_face(const struct links *links, uint16_t origin, bool local)
{
    uint32_t limit = links->tables->options.face_limit;
    uint32_t used = READ_ONCE(links->tables->face_count);
    uint32_t room = limit - limit / 8;
    uint32_t extra = local ? limit / 16 : 0;
    if (used >= room + extra)
        return DROP_FACE_LIMIT;
    uint32_t held = READ_ONCE(links->faces_by_origin[origin]);
    return may_take(held, used, room, extra) ? DROP_NONE : DROP_FACE_SHARE;
}

enum drop origin_check_descriptor(const struct links *links, uint16_t origin, bool local, int fd,
                                  uint32_t ceiling)
{
    uint32_t held = READ_ONCE(links->faces_by_origin[origin]);
    return may_take(held, (uint32_t)fd, ceiling - ceiling / 16, local ? ceiling / 16 : 0)
               ? DROP_NONE
               : DROP_DESCRIPTOR_LIMIT;
}

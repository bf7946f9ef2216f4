#include "dataplane/engine/disk_link.h"

static uint64_t room_for(size_t size)
{
    return round_up(offsetof(struct disk_message, bytes) + size, _Alignof(struct disk_message));
}

static struct disk_message *message_at(const struct disk_link *link, uint64_t position)
{
    return (struct disk_message *)(link->messages + position % DISK_MESSAGE_ROOM);
}

/* A message that starts near the end runs on into spare bytes, so each is in one piece. */
struct disk_link *disk_link_create(struct disk_index *index, struct regions *regions)
{
    struct disk_link *link = regions_reserve(regions, sizeof *link);
    if (!link)
        return NULL;
    link->index = index;
    link->messages = regions_reserve(regions, DISK_MESSAGE_ROOM + room_for(PACKET_SIZE_LIMIT));
    return link->messages ? link : NULL;
}

bool disk_link_is_crowded(const struct disk_link *link)
{
    uint64_t taken = READ_PUBLISHED(link->taken);
    return READ_ONCE(link->busy) || READ_ONCE(link->sent) - taken > DISK_MESSAGE_ROOM / 4;
}

static uint64_t limit_for(enum disk_verb verb)
{
    if (verb == DISK_STORE)
        return DISK_MESSAGE_ROOM * 3 / 4;
    return verb == DISK_FORGET ? DISK_MESSAGE_ROOM : DISK_MESSAGE_ROOM * 7 / 8;
}

bool disk_link_send(struct disk_link *link, const struct disk_message *message, const void *bytes)
{
    uint64_t end = link->sent + room_for(message->size);
    if (end - READ_PUBLISHED(link->taken) > limit_for(message->verb))
        return false;
    struct disk_message *copy = message_at(link, link->sent);
    *copy = *message;
    if (message->size)
        memcpy(copy->bytes, bytes, message->size);
    PUBLISH(link->sent, end);
    return true;
}

const struct disk_message *disk_link_first(const struct disk_link *link)
{
    return link->taken == READ_PUBLISHED(link->sent) ? NULL : message_at(link, link->taken);
}

void disk_link_take(struct disk_link *link)
{
    PUBLISH(link->taken, link->taken + room_for(message_at(link, link->taken)->size));
}

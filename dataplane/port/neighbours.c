#include "dataplane/port/neighbours.h"

#include <search.h>
#include <stdlib.h>

#include "dataplane/port/udp_transport.h"

struct ip_neighbour {
    struct neighbour_key {
        struct in6_addr address;
        uint32_t port;
    } key;
    struct rte_ether_addr mac; /* zero until it has answered */
    bool used;
    uint32_t unanswered, held_count;
    uint64_t ask_at;
    struct rte_mbuf *held, *last_held; /* linked by `next` */
    struct ip_neighbour *next;
};

static int compare(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct neighbour_key));
}

static struct ip_neighbour *find(struct ip_neighbours *neighbours, uint8_t port,
                                 const struct in6_addr *address)
{
    struct ip_neighbour **found =
        tfind(&(struct neighbour_key){*address, port}, &neighbours->tree, compare);
    return found ? *found : NULL;
}

/* NULL where nothing leads to the remote, or memory is short. */
static struct ip_neighbour *towards(struct ip_neighbours *neighbours, uint8_t port,
                                    const struct in6_addr *remote)
{
    const struct in6_addr *hop =
        ip_host_next_hop(&neighbours->plane->ports[port].device.ip, remote);
    struct ip_neighbour *neighbour = hop ? find(neighbours, port, hop) : NULL;
    if (neighbour || !hop || !(neighbour = malloc(sizeof *neighbour)))
        return neighbour;
    *neighbour = (struct ip_neighbour){{*hop, port}, .next = neighbours->first};
    if (!tsearch(neighbour, &neighbours->tree, compare)) {
        free(neighbour);
        return NULL;
    }
    neighbours->changed = true;
    return neighbours->first = neighbour;
}

static void pass_on(struct ip_neighbours *neighbours, const struct ip_neighbour *neighbour,
                    struct rte_mbuf *frame)
{
    if (!neighbour || rte_is_zero_ether_addr(&neighbour->mac)) {
        drops_add(neighbours->drops, DROP_NO_NEIGHBOUR, 1);
        rte_pktmbuf_free(frame);
        return;
    }
    memcpy(buffer_bytes(frame), &neighbour->mac, sizeof neighbour->mac);
    neighbours->send(neighbours->context, (uint8_t)neighbour->key.port, frame);
}

static void release_held(struct ip_neighbours *neighbours, struct ip_neighbour *neighbour)
{
    for (struct rte_mbuf *frame; (frame = neighbour->held);) {
        neighbour->held = frame->next;
        frame->next = NULL;
        pass_on(neighbours, neighbour, frame);
    }
    neighbours->held -= neighbour->held_count;
    neighbour->held_count = 0;
}

static bool is_lost(const struct ip_neighbour *neighbour)
{
    return neighbour->unanswered > NEIGHBOUR_ATTEMPTS;
}

void ip_neighbours_hold(struct ip_neighbours *neighbours, uint8_t port,
                        const struct in6_addr *remote, struct rte_mbuf *frame)
{
    struct ip_neighbour *neighbour = towards(neighbours, port, remote);
    if (!neighbour || !rte_is_zero_ether_addr(&neighbour->mac) || is_lost(neighbour) ||
        neighbour->held_count == NEIGHBOUR_HOLD_LIMIT ||
        neighbours->held == NEIGHBOURS_HOLD_LIMIT || frame->next) {
        pass_on(neighbours, neighbour, frame);
        return;
    }
    *(neighbour->held ? &neighbour->last_held->next : &neighbour->held) = frame;
    neighbour->last_held = frame;
    neighbour->held_count++;
    neighbours->held++;
}

static void say(struct ip_neighbours *neighbours, uint8_t number, enum ip_version version,
                struct discovery message, const struct rte_ether_addr *to)
{
    const struct port *port = &neighbours->plane->ports[number];
    struct rte_mbuf *frame = rte_pktmbuf_alloc(port->pool);
    if (!frame) {
        drops_add(neighbours->drops, DROP_NO_BUFFER, 1);
        return;
    }
    message.sender = port->device.ip.own[version].address;
    discovery_write(frame, port_ip_source(port), &message, to);
    neighbours->send(neighbours->context, number, frame);
}

void ip_neighbours_announce(struct ip_neighbours *neighbours, uint8_t port)
{
    for (int version = 0; version < IP_VERSIONS; version++)
        if (neighbours->plane->ports[port].device.ip.own[version].length)
            say(neighbours, port, version, (struct discovery){0}, NULL);
    for (struct ip_neighbour *neighbour = neighbours->first; neighbour; neighbour = neighbour->next)
        if (neighbour->key.port == port)
            neighbour->ask_at = neighbour->unanswered = 0;
}

bool ip_neighbours_hear(struct ip_neighbours *neighbours, uint8_t port,
                        const struct discovery *message, uint64_t now)
{
    bool asks_us =
        message->asks && ip_host_has(&neighbours->plane->ports[port].device.ip, &message->target);
    if (asks_us)
        say(neighbours, port, ip_version_of(&message->target),
            (struct discovery){.target = message->sender}, &message->mac);
    struct ip_neighbour *neighbour = find(neighbours, port, &message->sender);
    if (!neighbour)
        return asks_us;
    bool known = !is_lost(neighbour) && !rte_is_zero_ether_addr(&neighbour->mac);
    bool moves = !rte_is_same_ether_addr(&neighbour->mac, &message->mac);
    if (known && moves && message->yields)
        return true;
    neighbours->changed |= is_lost(neighbour) || moves;
    neighbour->mac = message->mac;
    neighbour->unanswered = 0;
    neighbour->ask_at = now + NEIGHBOUR_FRESH_FOR;
    release_held(neighbours, neighbour);
    return true;
}

static void ask(struct ip_neighbours *neighbours, struct ip_neighbour *neighbour, uint64_t now)
{
    uint8_t port = (uint8_t)neighbour->key.port;
    if (now < neighbour->ask_at || !READ_ONCE(neighbours->plane->ports[port].up))
        return;
    /* One that has answered is first asked in private. */
    bool known = !neighbour->unanswered && !rte_is_zero_ether_addr(&neighbour->mac);
    say(neighbours, port, ip_version_of(&neighbour->key.address),
        (struct discovery){.asks = true, .target = neighbour->key.address},
        known ? &neighbour->mac : NULL);
    neighbour->ask_at = now + NEIGHBOUR_ASK_EVERY;
    neighbour->unanswered += !is_lost(neighbour);
    if (is_lost(neighbour))
        release_held(neighbours, neighbour);
}

static void follow_face(struct ip_neighbours *neighbours, struct port_udp_face *own, uint64_t now)
{
    struct face *face = &own->face;
    struct in6_addr remote = ip_of_socket(&face->remote.socket);
    struct ip_neighbour *neighbour = towards(neighbours, face->way, &remote);
    if (!neighbour)
        return;
    neighbour->used = true;
    if (is_lost(neighbour)) {
        /* A remote that sends is there, whether or not it answers such questions. */
        if (READ_ONCE(face->last_heard) + NEIGHBOUR_ATTEMPTS * NEIGHBOUR_ASK_EVERY < now)
            plane_doubt_face(neighbours->plane, face, now);
    } else if (!rte_is_zero_ether_addr(&neighbour->mac)) {
        port_udp_set_next_hop(own, &neighbour->mac);
    }
}

static void forget(struct ip_neighbours *neighbours, struct ip_neighbour **place)
{
    struct ip_neighbour *neighbour = *place;
    *place = neighbour->next;
    release_held(neighbours, neighbour);
    tdelete(neighbour, &neighbours->tree, compare);
    free(neighbour);
}

void ip_neighbours_tend(struct ip_neighbours *neighbours, uint64_t now)
{
    uint32_t slot = 0;
    for (struct port_udp_face *face; (face = port_udp_next(neighbours->plane, &slot));)
        if (face->next_hop == NEXT_HOP_ASKED)
            follow_face(neighbours, face, now);
    for (struct ip_neighbour **place = &neighbours->first; *place;) {
        if (!(*place)->used) {
            forget(neighbours, place);
            continue;
        }
        (*place)->used = false;
        ask(neighbours, *place, now);
        place = &(*place)->next;
    }
    neighbours->changed = false;
}

void ip_neighbours_destroy(struct ip_neighbours *neighbours)
{
    while (neighbours->first)
        forget(neighbours, &neighbours->first);
}

#include "dataplane/worker/plane.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include <rte_malloc.h>

#include "dataplane/dpdk/eal.h"
#include "dataplane/face/origins.h"

enum { HAND_OFF_BUFFERS = 1024 }; /* for each worker */

uint32_t plane_hand_off_capacity(uint32_t workers)
{
    return workers > 1 ? workers * HAND_OFF_BUFFERS : 0;
}

uint64_t plane_ring_memory(uint32_t workers, uint32_t ports)
{
    return (workers + 2 + ports) * 64 * KIB + (ports ? workers * 256 * KIB : 0);
}

/* Nothing looks a ring up, so none takes a name in DPDK's table. */
struct rte_ring *plane_new_ring(size_t element, uint32_t size, unsigned flags)
{
    struct rte_ring *ring = rte_zmalloc(
        NULL, (size_t)rte_ring_get_memsize_elem((unsigned)element, size), RTE_CACHE_LINE_SIZE);
    if (ring)
        rte_ring_init(ring, "cairn", size, flags | RING_F_SC_DEQ);
    return ring;
}

static bool make_rings(struct plane *plane)
{
    uint32_t workers = plane->worker_count;
    plane->from_sockets = plane_new_ring(sizeof(struct datagram), SOCKET_RING_SIZE, RING_F_SP_ENQ);
    plane->inward_limit = MIN(SOCKET_RING_SIZE - 1, plane->large->size / 3);
    plane->outward_limit =
        MIN(SOCKET_RING_SIZE / 2, MAX(plane->large->size / 6 / workers, ENGINE_BURST));
    plane->hand_off_memory.source = eal_table_memory();
    bool made = plane->from_sockets;
    for (uint32_t from = 0; from < workers; from++) {
        plane->to_sockets[from] =
            plane_new_ring(sizeof(struct datagram), SOCKET_RING_SIZE, RING_F_SP_ENQ);
        made &= plane->to_sockets[from] != NULL;
        for (uint32_t to = 0; to < workers; to++) {
            if (to == from)
                continue;
            plane->hand_offs[from][to] = hand_off_create(workers, &plane->hand_off_memory);
            made &= plane->hand_offs[from][to] != NULL;
        }
    }
    return made;
}

bool plane_connect(struct plane *plane, struct error *error)
{
    uint32_t readers = plane->worker_count + 2;
    plane->rcu = rte_zmalloc(NULL, rte_rcu_qsbr_get_memsize(readers), RTE_CACHE_LINE_SIZE);
    if (!plane->rcu || !make_rings(plane))
        return fail_system(error, "memory: no room for the rings between %u workers",
                           plane->worker_count);
    rte_rcu_qsbr_init(plane->rcu, readers);
    for (uint32_t reader = 0; reader < readers; reader++)
        rte_rcu_qsbr_thread_register(plane->rcu, reader);

    bool made = doorbell_init(&plane->socket_bell, false);
    for (uint32_t worker = 0; made && worker < plane->worker_count; worker++)
        made = doorbell_init(&plane->worker_bells[worker], plane->busy_poll);
    return made || fail_system(error, "cannot make an eventfd: %s", strerror(errno));
}

void plane_free_ring(struct rte_ring *ring, size_t element)
{
    struct datagram largest;
    while (ring && rte_ring_dequeue_elem(ring, &largest, (unsigned)element) == 0)
        rte_pktmbuf_free(largest.buffer);
    rte_free(ring);
}

void plane_disconnect(struct plane *plane)
{
    plane_free_ring(plane->from_sockets, sizeof(struct datagram));
    for (uint32_t port = 0; port < plane->port_count; port++)
        plane_free_ring(plane->send_rings[port], sizeof(struct rte_mbuf *));
    for (uint32_t from = 0; from < plane->worker_count; from++) {
        plane_free_ring(plane->to_sockets[from], sizeof(struct datagram));
        struct packet packet;
        for (uint32_t to = 0; to < plane->worker_count; to++)
            while (plane->hand_offs[from][to] &&
                   hand_off_take(plane->hand_offs[from][to], &packet, 1))
                rte_pktmbuf_free(packet.buffer);
        doorbell_destroy(&plane->worker_bells[from]);
    }
    for (size_t i = 0; i < CAPTURE_LIMIT; i++)
        capture_destroy(plane->captures.running[i]);
    for (size_t place = 0; place < ALLOW_PLACES; place++)
        free(plane->allow[place]);
    regions_release(&plane->hand_off_memory);
    doorbell_destroy(&plane->socket_bell);
    rte_free(plane->rcu);
}

/* The fence keeps the check, which skips a reader that looks offline, behind the caller's writes.
 * DPDK only releases here, which is a full barrier on x86 and not on arm64. */
uint64_t plane_start_grace_period(struct plane *plane)
{
    uint64_t token = rte_rcu_qsbr_start(plane->rcu);
    __atomic_thread_fence(__ATOMIC_SEQ_CST);
    return token;
}

void plane_reclaim_list(struct plane *plane, struct retired *retired, uint64_t *token)
{
    if (retired->sealed && rte_rcu_qsbr_check(plane->rcu, *token, false))
        retired_free_sealed(retired);
    if (retired->count && !retired->sealed) {
        retired_seal(retired);
        *token = plane_start_grace_period(plane);
    }
}

void plane_reclaim(struct plane *plane)
{
    plane_reclaim_list(plane, &plane->retired, &plane->grace_token);
}

static struct traffic slot_traffic(const struct plane *plane, uint32_t id)
{
    struct traffic total = {0};
    for (uint32_t worker = 0; worker < plane->worker_count; worker++)
        engine_count_face(plane->engines[worker], id, &total);
    return total;
}

struct traffic plane_face_traffic(const struct plane *plane, const struct face *face)
{
    struct traffic traffic = slot_traffic(plane, face->id);
#define LESS_EARLIER(name) traffic.name -= face->earlier.name;
    TRAFFIC_COUNTERS(LESS_EARLIER)
    return traffic;
}

uint64_t plane_face_pit_places(const struct plane *plane, const struct face *face)
{
    uint64_t places = 0;
    for (uint32_t worker = 0; worker < plane->worker_count; worker++)
        places += engine_pit_places(plane->engines[worker], face->id);
    return places;
}

struct face *plane_add_face(struct plane *plane, const struct face *face, struct error *error)
{
    struct face *added = face_table_add(&plane->faces, face, error);
    if (!added)
        return NULL;
    /* Nothing can reach the face before its address is known, so its slot's counts stand still. */
    added->earlier = slot_traffic(plane, added->id);
    return face_table_index(&plane->faces, added, error) ? added : NULL;
}

bool plane_allows(const struct plane *plane, const struct face *face)
{
    struct in6_addr host = ip_of_socket(&face->remote.socket);
    return plane_allows_host(plane, face->allow_place, &host);
}

static enum drop check_on_demand(const struct plane *plane, const struct face *wanted)
{
    if (!plane_allows(plane, wanted))
        return DROP_NOT_ALLOWED;
    return origin_check_face(&plane->faces, wanted->origin, wanted->flags & FACE_LOCAL);
}

struct face *plane_add_on_demand_locked(struct plane *plane, const struct face *wanted,
                                        enum drop *refusal)
{
    struct face *face = face_table_find_same(&plane->faces, wanted);
    *refusal = face ? DROP_NONE : check_on_demand(plane, wanted);
    if (face || *refusal)
        return face;
    struct error ignored; /* the caller counts the drop */
    face = plane_add_face(plane, wanted, &ignored);
    *refusal = face ? DROP_NONE : DROP_FACE_LIMIT;
    return face;
}

struct face *plane_add_on_demand(struct plane *plane, const struct face *wanted, enum drop *refusal)
{
    *refusal = check_on_demand(plane, wanted);
    if (*refusal)
        return NULL;
    pthread_mutex_lock(&plane->lock);
    struct face *face = plane_add_on_demand_locked(plane, wanted, refusal);
    pthread_mutex_unlock(&plane->lock);
    return face;
}

void plane_doubt_face(struct plane *plane, struct face *face, uint64_t now)
{
    WRITE_ONCE(face->doubted_at, now);
    if (face_change_state(&plane->tables.faces, face, FACE_UP, FACE_DOUBTFUL))
        plane_wake_workers(plane);
}

void plane_note_connections(struct plane *plane)
{
    PUBLISH(plane->connections_changed, true);
    doorbell_ring(&plane->main_queue.bell);
}

void plane_wake_workers(struct plane *plane)
{
    for (uint32_t worker = 0; worker < plane->worker_count; worker++)
        doorbell_ring(&plane->worker_bells[worker]);
}

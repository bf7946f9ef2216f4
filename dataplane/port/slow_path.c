#include "dataplane/port/slow_path.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>

#include <rte_malloc.h>
#include <rte_random.h>

#include "common/clock.h"
#include "dataplane/dpdk/ethernet.h"
#include "dataplane/dpdk/thread.h"
#include "dataplane/face/origins.h"
#include "dataplane/port/ethernet_transport.h"
#include "dataplane/port/ip/fragments.h"
#include "dataplane/port/ip/icmp.h"
#include "dataplane/port/neighbours.h"
#include "dataplane/port/vxlan_transport.h"

#define TEND_EVERY (250 * MILLISECOND)
#define PATH_MTU_LASTS (600 * SECOND) /* RFC 8201 */

enum {
    ASKED_KINDS = JOB_SEND,
    REMOTE_BUCKETS = 1024,
    JOB_SHARE = 8, /* a kind and a remote together may hold this many times what is free */
};

struct slow_path {
    struct plane *plane;
    struct rte_ring *asked, *done;
    uint16_t of_kind[ASKED_KINDS], of_remote[ASKED_KINDS][REMOTE_BUCKETS]; /* in `asked` */
    bool woken;
    struct doorbell bell;

    struct ip_neighbours neighbours;
    struct drop_counts drops;
    bool has_ip, announced[PORT_LIMIT];
    uint64_t tend_at, widen_at; /* the second is 0 while no path is narrow */
    struct thread thread;
};

static void drop(struct slow_path *slow, struct rte_mbuf *frame, enum drop reason)
{
    if (reason)
        drops_add(&slow->drops, reason, 1);
    rte_pktmbuf_free(frame);
}

static void give_back(struct slow_path *slow, enum job_kind kind, uint8_t port,
                      struct rte_mbuf *frame)
{
    struct slow_path_job element = {.frame = frame, .kind = kind, .port = port};
    if (rte_ring_sp_enqueue_elem(slow->done, &element, sizeof element) != 0)
        drop(slow, frame, DROP_WORKER_FULL);
}

static void send_frame(void *slow, uint8_t port, struct rte_mbuf *frame)
{
    give_back(slow, JOB_SEND, port, frame);
}

/* A frame as a worker passes it on: in one buffer, with its Ethernet and IP headers checked. */
struct parsed {
    uint8_t port;
    struct ethernet_header ether;
    struct cursor payload;
    struct ip_packet ip; /* of those two EtherTypes */
};

static struct parsed parse(const struct slow_path_job *job)
{
    const struct rte_mbuf *frame = job->frame;
    struct parsed parsed = {.port = (uint8_t)job->port,
                            .payload = cursor_over(buffer_bytes(frame), frame->data_len)};
    ethernet_read_header(frame, &parsed.payload, &parsed.ether);
    for (int version = 0; version < IP_VERSIONS; version++)
        if (parsed.ether.type == ip_ethertype(version))
            ip_read(parsed.payload, version, true, &parsed.ip);
    return parsed;
}

static void add_face(struct slow_path *slow, const struct parsed *parsed, struct rte_mbuf *frame,
                     uint64_t now)
{
    enum drop refusal;
    if (parsed->ether.type == ETHERTYPE_NDN) {
        refusal = ethernet_add_on_demand(slow->plane, parsed->port, &parsed->ether, now);
    } else {
        const struct rte_udp_hdr *udp = (const struct rte_udp_hdr *)parsed->ip.payload.at;
        union socket_address remote = ip_to_socket(&parsed->ip.from, ntohs(udp->src_port));
        refusal =
            port_udp_add_on_demand(slow->plane, parsed->port, &remote, &parsed->ether.from, now);
    }
    if (refusal)
        drop(slow, frame, refusal);
    else
        give_back(slow, JOB_RECEIVE, parsed->port, frame);
}

static enum drop answer_echo(struct slow_path *slow, const struct parsed *request)
{
    const struct port *port = &slow->plane->ports[request->port];
    struct ip_fragmenter fragmenter = {
        .version = request->ip.version, .mtu = port->device.mtu, .id = (uint32_t)rte_rand()};
    size_t size = ip_header_size(fragmenter.version) + cursor_left(request->ip.payload);
    if (ETHER_HEADER_LIMIT + size > BUFFER_LARGE)
        return DROP_OVERSIZE;
    struct rte_mbuf *reply =
        rte_pktmbuf_alloc(size > fragmenter.mtu ? slow->plane->large : port->pool);
    if (!reply)
        return DROP_NO_BUFFER;
    fragmenter.frame = reply;
    fragmenter.ip_at = icmp_write_echo(reply, port_ip_source(port), &request->ip,
                                       &request->ether.from, (uint16_t)fragmenter.id);
    if (size <= fragmenter.mtu) {
        send_frame(slow, request->port, reply);
        return DROP_NONE;
    }
    bool more = true;
    for (struct rte_mbuf *piece; more && (piece = rte_pktmbuf_alloc(port->pool));) {
        more = ip_fragmenter_next(&fragmenter, piece);
        send_frame(slow, request->port, piece);
    }
    rte_pktmbuf_free(reply);
    return more ? DROP_NO_BUFFER : DROP_NONE;
}

static struct port_udp_face *find_quoted(const struct plane *plane, uint8_t port,
                                         const struct icmp_message *message)
{
    if (!message->tunnel)
        return port_udp_find(plane, port, &message->remote);
    struct in6_addr host = ip_of_socket(&message->remote);
    return (struct port_udp_face *)vxlan_find(plane, port, &host, message->tunnel);
}

static enum drop heed_error(struct slow_path *slow, uint8_t port,
                            const struct icmp_message *message, uint64_t now)
{
    struct plane *plane = slow->plane;
    struct port_udp_face *face = find_quoted(plane, port, message);
    if (!face)
        return DROP_UNKNOWN_FACE;
    if (message->kind == ICMP_IS_UNREACHABLE) {
        plane_doubt_face(plane, &face->face, now);
    } else if (message->mtu < port_udp_path_mtu(face)) {
        port_udp_set_path_mtu(plane, face, message->mtu);
        slow->widen_at = slow->widen_at ? slow->widen_at : now + PATH_MTU_LASTS;
    }
    return DROP_NONE;
}

static enum drop answer(struct slow_path *slow, const struct parsed *parsed, uint64_t now)
{
    struct discovery discovery;
    struct icmp_message icmp;
    enum drop refusal;
    if (parsed->ether.type == RTE_ETHER_TYPE_ARP)
        refusal = discovery_read_arp(parsed->payload, &discovery);
    else if ((refusal = icmp_read(&parsed->ip, &slow->plane->ports[parsed->port].device.ip, &icmp)))
        return refusal;
    else if (icmp.kind == ICMP_IS_ECHO)
        return answer_echo(slow, parsed);
    else if (icmp.kind != ICMP_IS_DISCOVERY)
        return heed_error(slow, parsed->port, &icmp, now);
    else
        refusal = discovery_read_icmp(&parsed->ip, &parsed->ether.from, &discovery);
    if (refusal || ip_neighbours_hear(&slow->neighbours, parsed->port, &discovery, now))
        return refusal;
    return DROP_NOT_FOR_US;
}

static void count_job(struct slow_path *slow, const struct slow_path_job *job, int change)
{
    __atomic_fetch_add(&slow->of_kind[job->kind], change, __ATOMIC_RELAXED);
    __atomic_fetch_add(&slow->of_remote[job->kind][job->remote], change, __ATOMIC_RELAXED);
}

static void do_job(struct slow_path *slow, const struct slow_path_job *job, uint64_t now)
{
    count_job(slow, job, -1);
    struct parsed parsed = parse(job);
    if (job->kind == JOB_DISCOVER || job->kind == JOB_ANSWER)
        drop(slow, job->frame, answer(slow, &parsed, now));
    else if (job->kind == JOB_ADDRESS)
        ip_neighbours_hold(&slow->neighbours, parsed.port, &parsed.ip.to, job->frame);
    else
        add_face(slow, &parsed, job->frame, now);
}

static void widen_paths(struct plane *plane)
{
    uint32_t slot = 0;
    for (struct port_udp_face *face; (face = port_udp_next(plane, &slot));)
        if (face->version == IP_V6)
            port_udp_set_path_mtu(plane, face, PORT_MTU_LIMIT);
}

static void tend(struct slow_path *slow, uint64_t now)
{
    struct plane *plane = slow->plane;
    for (uint32_t port = 0; port < plane->port_count; port++) {
        bool up = READ_ONCE(plane->ports[port].up);
        if (up && !slow->announced[port])
            ip_neighbours_announce(&slow->neighbours, (uint8_t)port);
        slow->announced[port] = up;
    }
    ip_neighbours_tend(&slow->neighbours, now);
    if (slow->widen_at && now >= slow->widen_at) {
        widen_paths(plane);
        slow->widen_at = 0;
    }
    slow->tend_at = now + TEND_EVERY;
}

/* Jobs then wait where they have shares. The other half is for what one turn can give back. */
static bool worker_lags(const struct slow_path *slow)
{
    return rte_ring_count(slow->done) >= SLOW_PATH_RING_SIZE / 2;
}

/* Nothing retired is freed while the lock is held, so this thread needs no part in RCU. */
static size_t take_turn(struct slow_path *slow)
{
    struct slow_path_job jobs[ENGINE_BURST];
    size_t count = rte_ring_sc_dequeue_burst_elem(slow->asked, jobs, sizeof *jobs,
                                                  worker_lags(slow) ? 0 : ENGINE_BURST, NULL);
    bool woken = __atomic_exchange_n(&slow->woken, false, __ATOMIC_ACQUIRE);
    pthread_mutex_lock(&slow->plane->lock);
    uint64_t now = clock_now();
    for (size_t i = 0; i < count; i++)
        do_job(slow, &jobs[i], now);
    if (slow->has_ip && (woken || slow->neighbours.changed || now >= slow->tend_at))
        tend(slow, now);
    pthread_mutex_unlock(&slow->plane->lock);
    if (!rte_ring_empty(slow->done))
        doorbell_ring(&slow->plane->worker_bells[0]);
    return count;
}

static void run(void *context)
{
    struct slow_path *slow = context;
    while (!READ_ONCE(slow->plane->stopping)) {
        if (take_turn(slow))
            continue;
        if (worker_lags(slow)) {
            clock_sleep(100 * MICROSECOND);
            continue;
        }
        struct pollfd wait = {.fd = slow->bell.fd, .events = POLLIN};
        doorbell_arm(&slow->bell);
        if (rte_ring_empty(slow->asked) && !READ_ONCE(slow->woken))
            poll(&wait, 1, slow->has_ip ? (int)(TEND_EVERY / MILLISECOND) : -1);
        doorbell_disarm(&slow->bell, wait.revents);
    }
}

struct slow_path *slow_path_create(struct plane *plane, struct error *error)
{
    struct slow_path *slow = allocated(aligned_alloc(CACHE_LINE, sizeof *slow), error);
    if (!slow)
        return NULL;
    *slow = (struct slow_path){
        .plane = plane,
        .asked = plane_new_ring(sizeof(struct slow_path_job), SLOW_PATH_RING_SIZE, 0),
        .done = plane_new_ring(sizeof(struct slow_path_job), SLOW_PATH_RING_SIZE, RING_F_SP_ENQ),
        .neighbours = {.plane = plane, .drops = &slow->drops, .send = send_frame, .context = slow},
    };
    for (uint32_t port = 0; port < plane->port_count; port++)
        slow->has_ip |= ip_host_is_set(&plane->ports[port].device.ip);
    if (slow->asked && slow->done && doorbell_init(&slow->bell, false))
        return slow;
    error_set(error, ERROR_SYSTEM, "cannot make the rings of the slow path: %s", strerror(errno));
    slow_path_destroy(slow);
    return NULL;
}

bool slow_path_start(struct slow_path *slow, struct error *error)
{
    return !slow || thread_start(&slow->thread, "slow-path", -1, run, slow, error);
}

void slow_path_destroy(struct slow_path *slow)
{
    if (!slow)
        return;
    slow_path_wake(slow);
    thread_join(&slow->thread);
    ip_neighbours_destroy(&slow->neighbours);
    plane_free_ring(slow->asked, sizeof(struct slow_path_job));
    plane_free_ring(slow->done, sizeof(struct slow_path_job));
    doorbell_destroy(&slow->bell);
    free(slow);
}

void slow_path_count_drops(const struct slow_path *slow, struct drop_counts *total)
{
    if (slow)
        drops_sum(total, &slow->drops);
}

uint32_t slow_path_ip_buffers(uint32_t workers)
{
    return workers * IP_REASSEMBLY_LIMIT * IP_FRAGMENT_LIMIT + NEIGHBOURS_HOLD_LIMIT;
}

void slow_path_wake(struct slow_path *slow)
{
    PUBLISH(slow->woken, true);
    doorbell_ring(&slow->bell);
}

static uint32_t hash_remote(const struct slow_path *slow, const struct slow_path_job *job)
{
    struct parsed parsed = parse(job);
    if (!parsed.ip.header)
        return ethernet_hash(&parsed.ether.from) % REMOTE_BUCKETS;
    const struct in6_addr *remote = job->kind == JOB_ADDRESS ? &parsed.ip.to : &parsed.ip.from;
    struct name key = {.bytes = remote->s6_addr, .size = sizeof *remote};
    return name_hash(key, slow->plane->tables.options.seed) % REMOTE_BUCKETS;
}

bool slow_path_ask(struct slow_path *slow, enum job_kind kind, uint8_t port, struct rte_mbuf *frame)
{
    struct slow_path_job element = {.frame = frame, .kind = kind, .port = port};
    element.remote = hash_remote(slow, &element);
    unsigned held =
        READ_ONCE(slow->of_kind[kind]) + READ_ONCE(slow->of_remote[kind][element.remote]);
    if (held >= JOB_SHARE * rte_ring_free_count(slow->asked))
        return false;
    count_job(slow, &element, 1);
    bool taken = rte_ring_mp_enqueue_elem(slow->asked, &element, sizeof element) == 0;
    if (!taken)
        count_job(slow, &element, -1);
    doorbell_ring(&slow->bell);
    return taken;
}

size_t slow_path_collect(struct slow_path *slow, struct slow_path_job *jobs, size_t most)
{
    return rte_ring_sc_dequeue_burst_elem(slow->done, jobs, sizeof *jobs, (unsigned)most, NULL);
}

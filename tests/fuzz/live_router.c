#include "tests/fuzz/live_router.h"

#include <sys/epoll.h>

#include "common/clock.h"
#include "tests/fuzz/target.h"

static struct arena arena;
static struct router *router;

static void destroy(void)
{
    router_destroy(router);
    arena_free(&arena);
}

struct router *live_router(void)
{
    static struct config config;
    if (router)
        return router;
    char text[1024], folder[100];
    promise(getcwd(folder, sizeof folder));
    snprintf(text, sizeof text,
             "router: {id: 1, workers: 2, max_faces: 16, max_routes: 64, key_file: input}\n"
             "dpdk: {hugepages: off, mbufs: 4096}\n"
             "cache: {capacity: 16}\n"
             "pit: {capacity: 64}\n"
             "listen: ['udp://127.0.0.1:0', 'unix://%s/" LIVE_ROUTER_SOCKET "']\n"
             "ports: [{name: p, device: 'net_null0,no-rx=1', mac: '02:00:00:00:00:01',\n"
             "         ip: [192.0.2.1/24, '2001:db8::1/64']}]\n"
             "faces: [{name: up, remote: 'udp://127.0.0.1:9', peer: true},\n"
             "        {name: ether, port: p, remote: 'ether://02:00:00:00:00:02'},\n"
             "        {name: udp, port: p, remote: 'udp://192.0.2.2'}]\n",
             folder);
    struct error error;
    /* The file is also its own key. */
    const struct node *root =
        document_read(&arena, fuzz_file((const uint8_t *)text, strlen(text)), &error);
    if (!root || !config_bind(root, &config, &arena, &error) ||
        !(router = router_create(&config, &error)))
        fuzz_broken(__FILE__, __LINE__, error.text);
    atexit(destroy);
    return router;
}

struct plane *live_plane(void)
{
    return sockets_plane(router_sockets(live_router()));
}

static size_t send_on_streams(struct streams *streams, struct rte_ring *ring)
{
    struct datagram datagrams[ENGINE_BURST];
    size_t count =
        rte_ring_sc_dequeue_burst_elem(ring, datagrams, sizeof *datagrams, ENGINE_BURST, NULL);
    for (size_t others = streams_send(streams, datagrams, count); others; others--)
        rte_pktmbuf_free(datagrams[others - 1].buffer);
    return count;
}

void live_router_turn(void)
{
    struct streams *streams = live_plane()->streams;
    for (size_t work = 1, turns = 0; work && turns < 1000; turns++) {
        struct epoll_event events[ENGINE_BURST];
        work = 0;
        for (int i = epoll_wait(sockets_epoll(router_sockets(router)), events, ENGINE_BURST, 0);
             i > 0; i--)
            if (events[i - 1].data.u64 > SOURCE_STREAMS && ++work)
                streams_handle(streams, events[i - 1].data.ptr, events[i - 1].events);
        streams_work(streams, clock_now());
        for (uint32_t worker = 0; worker < router_worker_count(router); worker++)
            work += worker_poll(router_worker(router, worker), clock_now()) +
                    send_on_streams(streams, live_plane()->to_sockets[worker]);
        router_follow_streams(router);
        plane_reclaim(live_plane());
    }
}

void live_router_tidy(void)
{
    uint32_t slot = 0;
    for (struct face *face; (face = face_table_next(router_faces(router), &slot));)
        if (face->id > router_config(router)->faces.count)
            router_remove_face(router, face, &(struct error){0});
    live_router_turn();
}

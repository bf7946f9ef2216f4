#include "tests/fuzz/live_router.h"

#include "tests/fuzz/target.h"

struct router *live_router(void)
{
    static const char text[] =
        "router: {id: 1, workers: 2, max_faces: 16, max_routes: 64, key_file: input}\n"
        "dpdk: {hugepages: off, mbufs: 2048}\n"
        "cache: {capacity: 16}\n"
        "pit: {capacity: 64}\n"
        "listen: ['udp://127.0.0.1:0']\n"
        "faces: [{name: up, remote: 'udp://127.0.0.1:9', peer: true}]\n";
    static struct arena arena;
    static struct config config;
    static struct router *router;
    if (router)
        return router;
    struct error error;
    /* The file is also its own key. */
    const struct node *root =
        document_read(&arena, fuzz_file((const uint8_t *)text, sizeof text - 1), &error);
    if (!root || !config_bind(root, &config, &arena, &error) ||
        !(router = router_create(&config, &error)))
        fuzz_broken(__FILE__, __LINE__, error.text);
    return router;
}

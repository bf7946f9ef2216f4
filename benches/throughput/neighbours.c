#include "benches/throughput/neighbours.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "benches/throughput/load.h"
#include "dataplane/router/faces.h"

const char *neighbours_key_file(struct arena *arena, struct error *error)
{
    static const char key[] = "no secret: it never leaves this process";
    char path[32];
    int file = memfd_create("key", MFD_CLOEXEC);
    if (file < 0 || write(file, key, sizeof key) != sizeof key) {
        error_set(error, ERROR_SYSTEM, "cannot make a key file: %s", strerror(errno));
        return NULL;
    }
    int size = snprintf(path, sizeof path, "/proc/self/fd/%d", file);
    return allocated(arena_copy(arena, path, (size_t)size), error);
}

static bool fill_digest(struct holder *holder, uint64_t entries, double rate, struct arena *arena)
{
    uint32_t blocks = (uint32_t)cache_digest_blocks(entries, rate);
    char *memory = arena_alloc(arena, (blocks + 1UL) * CACHE_LINE);
    if (!memory)
        return false;
    holder->digest = (struct cache_digest){
        (struct digest_block *)(memory + CACHE_LINE - (uintptr_t)memory % CACHE_LINE), blocks};
    struct random random = {random_mix(holder->id)};
    for (uint64_t i = 0; i < entries; i++)
        cache_digest_add(holder->digest, random_next(&random));
    return true;
}

bool neighbours_add(struct router *router, uint64_t entries, struct arena *arena,
                    struct error *error)
{
    /* The router's exchange frees the list, and hearing nothing never replaces it. */
    struct holders *holders =
        allocated(calloc(1, sizeof *holders + NEIGHBOUR_COUNT * sizeof *holders->list), error);
    router_set_holders(router, holders);
    for (uint8_t i = 0; holders && i < NEIGHBOUR_COUNT; i++) {
        char name[] = {'n', (char)('0' + i), '\0'};
        struct face_config config = {
            .name = name, .port = "p0", .remote = address_of_mac(load_router), .peer = true};
        config.remote.mac[RTE_ETHER_ADDR_LEN - 1] = NEIGHBOUR_FIRST_ADDRESS + i;
        const struct face *face = router_add_face(router, &config, error);
        if (!face)
            return false;
        struct holder *holder = &holders->list[holders->count++];
        *holder = (struct holder){.id = i + 1, .face = face->id, .hops = 1};
        if (!fill_digest(holder, entries, router_config(router)->cooperation.false_positive_rate,
                         arena))
            return fail_memory(error);
    }
    return holders;
}

void neighbours_hear_frame(struct refusals *refusals, const struct rte_mbuf *frame)
{
    /* A digest message has no token. */
    const uint8_t *bytes = buffer_bytes(frame);
    if (refusals->count == COUNT_OF(refusals->probes) ||
        frame->data_len > sizeof refusals->probes->frame ||
        bytes[RTE_ETHER_HDR_LEN + 2] != LP_PIT_TOKEN)
        return;
    struct refusal *probe = &refusals->probes[refusals->count++];
    memcpy(probe->frame, bytes, probe->size = frame->data_len);
}

void neighbours_refuse(struct refusals *refusals, struct rte_mbuf *frame)
{
    /* The Nack header goes between the token and the cooperation header. */
    static const uint8_t nack[] = {253, 3, 32, 5, 253, 3, 33, 1, NACK_NO_ROUTE};
    const struct refusal *probe = &refusals->probes[--refusals->count];
    const uint8_t *link = probe->frame + RTE_ETHER_HDR_LEN, *rest = link + 4 + link[3];
    uint8_t *out =
        mempcpy(buffer_bytes(frame), probe->frame + RTE_ETHER_ADDR_LEN, RTE_ETHER_ADDR_LEN);
    out = mempcpy(out, probe->frame, RTE_ETHER_ADDR_LEN);
    out = tlv_write_head(mempcpy(out, link - 2, 2), LP_PACKET, link[1] + sizeof nack);
    out = mempcpy(mempcpy(out, link + 2, (size_t)(rest - link - 2)), nack, sizeof nack);
    memcpy(out, rest, (size_t)(probe->frame + probe->size - rest));
    buffer_set_size(frame, probe->size + sizeof nack);
}

/* A small router of two engines and no threads, whose tables lie where ASan guards them. Whatever
 * it sends must decode. There is one at a time. */
#pragma once

#include "dataplane/digests/exchange.h"
#include "strategies/registry.h"

enum { CONSUMER = 1, UPSTREAM, APPLICATION, GROUP, PEER, PEER2, FACE_END };
enum { ENGINES = 2, OWN_ID = 1, PEER_ID = 2 };

struct engines {
    struct tables tables;
    struct face faces[FACE_END];
    struct engine *engines[ENGINES];
    uint64_t now, sent;
};

/* /t is routed upstream, /p to a peer, and /m to several faces at once. */
struct engines *engines_start(const struct strategy_choice *strategy);

/* Gives a frame to one engine, and follows its hand-offs. */
void engines_receive(uint32_t worker, uint32_t face, const uint8_t *frame, size_t size);

void engines_pass(uint64_t duration);

/* Lets every Interest expire, which must empty the PITs. */
void engines_stop(void);

/* A router under test: engines behind a driver that records what they send, on virtual time.
 *
 * Frames arrive at the workers in turn. Each lies in a buffer of exactly its size, which is wiped
 * and freed as early as engine.h allows. */
#pragma once

#include "dataplane/engine/engine.h"
#include "tests/support/suite.h"

enum { UNVERIFIED_BYTES = 32768 }; /* the Data that can await verification at each worker */

/* The faces' ids. /t is routed to UP. */
enum { A = 1, B, C, UP, UP2, UP3, APP, APP2, GROUP, PEER, PEER2, FACE_END };

/* Zero means a roomy default. */
struct setup {
    uint32_t pit, reassembly, unacked_memory; /* of each worker */
    struct capacity cache;
    const char *region;
    const char *eviction;
};

/* Runs with 1, 2, 4 and 5 workers, and fails if anything was sent or reported that the test did not
 * expect. */
#define ROUTER_TEST(name, ...)                                                    \
    static void name##_body(void);                                                \
    TEST_EACH(name, 4)                                                            \
    {                                                                             \
        router_start((uint32_t[]){1, 2, 4, 5}[_i], &(struct setup){__VA_ARGS__}); \
        name##_body();                                                            \
        router_stop();                                                            \
    }                                                                             \
    static void name##_body(void)

/* As ROUTER_TEST, with 1 and 4 workers, for each forwarding strategy that is named. That one is the
 * strategy of all names, and the body has its name in `strategy`. */
#define STRATEGY_TEST(name, ...)                                  \
    static void name##_body(const char *strategy);                \
    static const char *const name##_strategies[] = {__VA_ARGS__}; \
    TEST_EACH(name, 2 * COUNT_OF(name##_strategies))              \
    {                                                             \
        router_start(_i % 2 ? 4 : 1, &(struct setup){0});         \
        forward_by("/", name##_strategies[_i / 2], NULL);         \
        name##_body(name##_strategies[_i / 2]);                   \
        router_stop();                                            \
    }                                                             \
    static void name##_body(const char *strategy)

#define ALL_STRATEGIES \
    "best-route", "multicast", "asf", "random", "access", "self-learning", "round-robin"

void router_start(uint32_t workers, const struct setup *setup);
void router_stop(void);
uint32_t router_workers(void);
uint64_t router_now(void);
uint64_t next_timeout(void); /* the earliest of all engines' */

void route(const char *prefix, uint32_t face, uint32_t cost);
void choose(const char *prefix, const char *admission, enum forwarding forwarding);
void choose_search(const char *prefix, const char *search); /* call `choose` first */
/* `parameter` may be NULL. */
void choose_forwarding(const char *prefix, int forwarding, const char *parameter);
void forward_by(const char *prefix, const char *strategy, const char *parameter); /* by its name */
void unroute(const char *prefix, uint32_t face);
void allow_local_fields(uint32_t face);
void set_mtu(uint32_t face, uint16_t mtu); /* only Data with an announcement is cut to it */
void embed_alone(void);                    /* makes this the only router of a greedy embedding */
void lead_to(uint32_t router_id, uint32_t face);
void lead_fetches_to(uint64_t router_id, uint32_t face); /* by a policy for router 1 */
struct face *face_at(uint32_t id);
void set_state(uint32_t face, enum face_state state);
void remove_face(uint32_t face);
void remove_face_unseen(uint32_t face); /* without letting the engines run */

void limit(uint32_t face, uint64_t interests_a_second);
void trust(const char *prefix, struct trust_rule rule);

/* Gives a verdict on all Data that waits to be verified, and returns how much did. */
size_t verify_all(bool genuine);

/* While workers are crowded, the driver tells engines that none has room to spare. */
void set_crowded(bool crowded);

/* Both move the clock; pass_ms also lets the engines run their timers. */
void pass_ms(uint64_t milliseconds);
void skip_ms(uint64_t milliseconds);

/* Lets each engine do one bounded step of what is due, whereas pass_ms lets them finish. */
void advance_once(void);

/* Names and packets last until the router stops. */
struct name uri(const char *format, ...) PRINTF_LIKE(1);

struct recipe {
    struct name name;
    struct link_header link;
    const char *token;
    /* Interests. Nonces differ unless given. */
    bool prefix, fresh;
    uint32_t nonce, lifetime_ms;
    uint8_t hop_limit;
    const char *hint;
    const struct packet *digest_of;
    /* Data. */
    uint64_t freshness_ms;
    size_t size; /* of the whole packet; at least 300 if given */
    uint8_t fill;
};

#define INTEREST(text, ...) make_interest(&(struct recipe){.name = uri("%s", text), __VA_ARGS__})
#define DATA(text, ...) make_data(&(struct recipe){.name = uri("%s", text), __VA_ARGS__})
#define RAW(bytes) make_raw(bytes, sizeof(bytes) - 1)
struct packet *make_interest(const struct recipe *recipe);
struct packet *make_data(const struct recipe *recipe);
struct packet *make_raw(const void *frame, size_t size);
struct packet *nack_of(const struct packet *interest, enum nack_reason reason);

/* Fills `frames` and returns their number. */
size_t fragments_of(const struct packet *packet, size_t mtu, uint64_t sequence,
                    struct packet **frames);

/* A prefix announcement, and the frames of Data that carries one; `frames` is as above. */
struct cursor announcement_of(const char *prefix);
size_t announced_frames_of(const struct packet *data, struct cursor announcement, size_t mtu,
                           struct packet **frames);

/* Adds to the next burst, which `run` gives to one worker, following all hand-offs. */
void queue(uint32_t face, const struct packet *packet);
void run(void);
void give(uint32_t face, const struct packet *packet);

/* Gives the burst to the worker that owns a name, and leaves the hand-offs for the next `run`. */
void run_only_at(struct name name);

/* Takes the oldest packet sent to a face, or with 0 to any; NULL if there is none. A frame that
 * the link service made is left undecoded, as a PACKET_IDLE. */
struct packet *take(uint32_t face);

#define HERE __FILE__, __LINE__
#define expect_interest(face) expect_at(HERE, face, PACKET_INTEREST, 0, NULL)
#define expect_nack(face, reason) expect_at(HERE, face, PACKET_NACK, reason, NULL)
#define expect_data(face, data) expect_at(HERE, face, PACKET_DATA, 0, data)
#define expect_nothing() expect_nothing_at(HERE)
struct packet *expect_at(const char *file, int line, uint32_t face, enum packet_kind kind,
                         uint8_t reason, const struct packet *data);
void expect_nothing_at(const char *file, int line);

/* Gives an Interest from A, expects it at UP, and returns it as it was sent there. */
#define ask(interest) (give(A, interest), expect_interest(UP))
/* Like `ask`; then gives Data from UP, and expects it at A. */
#define fetch(interest, data) (ask(interest), give(UP, data), expect_data(A, data))
/* Gives an Interest from B, and expects the Data from the cache. */
#define expect_hit(interest, data) (give(B, interest), expect_data(B, data))

/* Takes the oldest of the engines' reports for self-learning, which must be of this kind. */
#define expect_report(kind) expect_report_at(HERE, kind)
struct packet *expect_report_at(const char *file, int line, enum report_kind kind);
struct packet *take_report(enum report_kind *kind); /* of any kind; NULL if there is none */
void refuse_reports(bool refuses);                  /* as a driver whose queue is full does */
void answer_discovery(const struct packet *data, struct cursor announcement);

/* Whether a frame that was sent has these bytes in its headers. */
bool headers_hold(const struct packet *sent, struct cursor bytes);

bool has_token(const struct packet *packet, const char *token);

/* The counters summed over the workers; valid until the next call. */
const struct counters *counted(void);
#define assert_count(field, value) ck_assert_uint_eq(counted()->field, value)
#define assert_drops(reason, value) ck_assert_uint_eq(counted()->drops.count[DROP_##reason], value)

/* The PIT places that a face holds, over all workers. */
uint64_t places_of(uint32_t face);

/* How a face has been answering: all workers' timeouts, and the longest of their round trips. */
struct upstream_health health_of(uint32_t face);

/* Whether every PIT has all its places back, and watches no prefix. */
bool pits_are_empty(void);

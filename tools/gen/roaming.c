#include "tools/gen/roaming.h"

#include <signal.h>
#include <unistd.h>

#include <openssl/evp.h>

#include "common/clock.h"
#include "common/log.h"
#include "common/os/interrupt.h"
#include "common/random.h"
#include "dataplane/dpdk/ethernet.h"
#include "dataplane/trust/key_file.h"
#include "ndn/name_uri.h"

enum { SILENT_TRIES = 3 };

#define LOOK_INTERVAL (20 * MILLISECOND)
#define FIRST_PATIENCE (10 * SECOND)

static bool move_wanted;

static void note_signal(int number)
{
    WRITE_ONCE(move_wanted, true);
}

static const struct address *router_at(const struct roaming *roaming, size_t at)
{
    return (const struct address *)roaming->options.routers.items + at;
}

static bool check_routers(const struct roaming *roaming, struct channel_options *side,
                          struct error *error)
{
    const struct address *first = router_at(roaming, 0);
    if (!side->port && !side->local.kind)
        side->local =
            (struct address){ADDRESS_UDP, .socket.any.sa_family = first->socket.any.sa_family};
    for (const struct address *router = first; router < first + roaming->options.routers.count;
         router++) {
        if (router->kind != (side->port ? ADDRESS_ETHER : ADDRESS_UDP))
            return fail_input(error, "--attach takes udp://HOST:PORT, or ether://MAC with --port");
        if (!side->port && router->socket.any.sa_family != side->local.socket.any.sa_family)
            return fail_input(error, "--attach and --listen must all be IPv4 or all be IPv6");
    }
    return true;
}

bool roaming_open(struct roaming *roaming, const struct roaming_options *options, struct name name,
                  struct channel_options *side, struct arena *arena, struct error *error)
{
    *roaming = (struct roaming){.options = *options};
    if (!options->routers.count)
        return (!options->key && !options->move_every) ||
               fail_input(error, "--%s needs --attach URI, the router to attach to",
                          options->key ? "key" : "move-every");
    if (!options->key)
        return fail_input(error, "--attach needs --key FILE, with which Updates are signed");
    if (options->move_every && options->routers.count < 2)
        return fail_input(error, "--move-every needs a second --attach to move to");
    struct name prefix;
    uint64_t nonce;
    if (!name_parse(options->greedy_prefix, &prefix, arena, error) ||
        !check_routers(roaming, side, error) || !random_from_system(&nonce, error))
        return false;
    size_t id_size = name_starts_with(name, prefix) ? mobile_id(name, prefix).size : 0;
    if (!id_size || id_size > PRODUCER_ID_LIMIT)
        return fail_input(error,
                          "a mobile producer's name starts with the greedy prefix and an id of up "
                          "to %d bytes, as in %s/bob",
                          PRODUCER_ID_LIMIT - 2, options->greedy_prefix);
    roaming->registration = (struct registration){{name.bytes, prefix.size + id_size},
                                                  key_file_read_private(options->key, error),
                                                  options->route_lifetime,
                                                  .nonce = (uint32_t)nonce};
    return roaming->registration.key;
}

void roaming_close(struct roaming *roaming)
{
    EVP_PKEY_free(roaming->registration.key);
}

/* The address that the host would send to a router from; of no family if it has no way there. */
static union socket_address source_towards(const struct address *router)
{
    union socket_address source = {0};
    socklen_t size = sizeof source;
    int fd = socket(router->socket.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return source;
    if (connect(fd, &router->socket.any, socket_address_size(&router->socket)) == 0)
        getsockname(fd, &source.any, &size);
    close(fd);
    source.v4.sin_port = 0;
    return source;
}

static void attach(struct roaming *roaming, size_t at, uint64_t now)
{
    const struct address *router = router_at(roaming, roaming->at = at);
    memset(&roaming->peer, 0, sizeof roaming->peer);
    if (router->kind == ADDRESS_UDP) {
        roaming->peer.remote = router->socket;
        roaming->source = source_towards(router);
    } else {
        roaming->peer.header_size = ethernet_write_header(roaming->peer.header, address_mac(router),
                                                          address_mac(&roaming->channel->local), 0);
    }
    roaming->moves += roaming->was_ever_routed;
    roaming->arrived_at = now;
    roaming->routed = roaming->heard = false;
    roaming->trouble = REGISTRATION_OTHER;
    registration_restart(&roaming->registration);
}

/* Follows the host to another network, or to another address on this one. */
static void look_around(struct roaming *roaming, uint64_t now)
{
    size_t count = roaming->options.routers.count;
    roaming->next_look = now + LOOK_INTERVAL;
    for (size_t i = 0; i < count; i++) {
        size_t at = (roaming->at + i) % count;
        union socket_address source = source_towards(router_at(roaming, at));
        if (!source.any.sa_family)
            continue;
        if (i || !socket_address_equal(&source, &roaming->source))
            attach(roaming, at, now);
        return;
    }
    memset(&roaming->source, 0, sizeof roaming->source);
}

static void consider_moving(struct roaming *roaming, uint64_t now)
{
    const struct registration *registration = &roaming->registration;
    size_t count = roaming->options.routers.count;
    uint64_t every = roaming->options.move_every;
    bool failed = count > 1 && registration->tries >= SILENT_TRIES && now >= registration->due;
    if (failed || (every && roaming->routed && now - roaming->arrived_at >= every) ||
        (READ_ONCE(move_wanted) && __atomic_exchange_n(&move_wanted, false, __ATOMIC_RELAXED)))
        attach(roaming, (roaming->at + 1) % count, now);
    else if (roaming->channel->fd >= 0 && now >= roaming->next_look)
        look_around(roaming, now);
}

static void send_mobility_packet(struct roaming *roaming, const struct mobility_packet *packet)
{
    struct link_header header = {0};
    struct departure out = channel_begin(roaming->channel, &roaming->peer, &header, packet->size);
    memcpy(out.wire, packet->wire, packet->size);
    channel_commit(roaming->channel, &out);
    channel_flush(roaming->channel);
}

static const char *explain(const struct roaming *roaming)
{
    static const char *const refusals[] = {
        [VERDICT_UNKNOWN] =
            "it has no key for this id; put the public key in its `mobility.keys` folder as ID.pem",
        [VERDICT_FORGED] = "the key that it has for this id is another",
        [VERDICT_REPLAYED] = "it has seen a later Update for this id",
        [VERDICT_STALE] = "the Update is stale; check this host's clock",
        [VERDICT_BUSY] = "it is at a limit of its `mobility` section",
        [VERDICT_MALFORMED] = "it cannot read the Update"};
    uint8_t verdict = roaming->registration.verdict;
    if (roaming->trouble == REGISTRATION_REFUSED)
        return verdict < COUNT_OF(refusals) ? refusals[verdict] : "it refuses the Update";
    if (roaming->trouble == REGISTRATION_NACKED)
        return "it has no coordinates, or another greedy prefix; see `cairn policy show`";
    return roaming->heard ? "the host router did not confirm the routes; check that all routers "
                            "have one `router.key_file`"
                          : "it does not answer; check that it runs and has a `router.key_file`";
}

static void note_routed(struct roaming *roaming, uint64_t now)
{
    roaming->updates++;
    roaming->trouble = REGISTRATION_OTHER;
    if (roaming->routed)
        return;
    roaming->hand_offs += roaming->was_ever_routed;
    roaming->hand_off_time += roaming->was_ever_routed ? now - roaming->arrived_at : 0;
    roaming->routed = roaming->was_ever_routed = true;
    log_note("attached to %s; routed in %.1f ms",
             address_format(router_at(roaming, roaming->at)).text,
             (double)(now - roaming->arrived_at) / MILLISECOND);
}

static void hear(struct roaming *roaming, const struct packet *packet, uint64_t now)
{
    struct mobility_packet encoded;
    enum registration_news news =
        registration_hear(&roaming->registration, packet, now, clock_wall(), &encoded);
    roaming->heard |= news != REGISTRATION_OTHER;
    if (news == REGISTRATION_SEND) {
        send_mobility_packet(roaming, &encoded);
    } else if (news == REGISTRATION_ROUTED) {
        note_routed(roaming, now);
    } else if (news >= REGISTRATION_REFUSED && news != roaming->trouble) {
        roaming->trouble = news;
        if (roaming->was_ever_routed)
            log_note("%s: %s", address_format(router_at(roaming, roaming->at)).text,
                     explain(roaming));
    }
}

static void watch(void *context, size_t count, uint64_t now)
{
    struct roaming *roaming = context;
    struct channel *channel = roaming->channel;
    for (size_t i = 0; i < count; i++) {
        const union peer *sender = &channel->senders[i];
        if (channel->fd < 0 ? memcmp(sender->header, roaming->peer.header, RTE_ETHER_ADDR_LEN) != 0
                            : !socket_address_equal(&sender->remote, &roaming->peer.remote))
            channel->packets[i].kind = PACKET_IDLE;
        else if (channel->packets[i].kind != PACKET_INTEREST)
            hear(roaming, &channel->packets[i], now);
    }
    consider_moving(roaming, now);
    struct mobility_packet packet;
    if (registration_poll(&roaming->registration, now, &packet))
        send_mobility_packet(roaming, &packet);
}

bool roaming_start(struct roaming *roaming, const struct tester *tester, struct name name,
                   struct error *error)
{
    if (!roaming->options.routers.count) {
        tester_announce(tester, name);
        return true;
    }
    struct channel *channel = roaming->channel = tester->channels[PRODUCER];
    channel->watch = watch, channel->watcher = roaming;
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = note_signal, .sa_flags = SA_RESTART},
              NULL);
    uint64_t started = clock_now(), now = started;
    attach(roaming, 0, now);
    while (channel_receive(channel, now), !roaming->routed && !interrupted()) {
        bool refused = roaming->trouble == REGISTRATION_REFUSED &&
                       roaming->registration.verdict != VERDICT_BUSY;
        if (refused || now - started >= FIRST_PATIENCE)
            return fail_system(error, "cannot attach to %s: %s",
                               address_format(router_at(roaming, roaming->at)).text,
                               explain(roaming));
        tester_wait(tester, channel, NULL, now - started, LOOK_INTERVAL);
        now = clock_now();
    }
    return true;
}

json_t *roaming_add_json(const struct roaming *roaming, json_t *report)
{
    double mean = (double)roaming->hand_off_time / (double)roaming->hand_offs / MILLISECOND;
    if (roaming->options.routers.count)
        json_object_set_new(report, "mobility",
                            json_pack("{sI sI so?}", "moves", (json_int_t)roaming->moves, "updates",
                                      (json_int_t)roaming->updates, "mean_reroute_ms",
                                      json_real(mean)));
    return report;
}

#include "benches/gen/mobile.h"

#include <signal.h>
#include <unistd.h>

#include <openssl/evp.h>

#include "common/clock.h"
#include "common/interrupt.h"
#include "common/log.h"
#include "common/random.h"
#include "dataplane/compact/key_files.h"
#include "dataplane/io/ethernet.h"
#include "lookup/name_uri.h"

enum { SILENT_TRIES = 3 };

#define LOOK_INTERVAL (20 * MILLISECOND)
#define FIRST_PATIENCE (10 * SECOND)

static bool move_wanted;

static void note_signal(int number)
{
    WRITE_ONCE(move_wanted, true);
}

static const struct address *router_at(const struct mobile *mobile, size_t at)
{
    return (const struct address *)mobile->options.routers.items + at;
}

static bool check_routers(const struct mobile *mobile, struct channel_options *side,
                          struct error *error)
{
    const struct address *first = router_at(mobile, 0);
    if (!side->port && !side->local.kind)
        side->local =
            (struct address){ADDRESS_UDP, .socket.any.sa_family = first->socket.any.sa_family};
    for (const struct address *router = first; router < first + mobile->options.routers.count;
         router++) {
        if (router->kind != (side->port ? ADDRESS_ETHER : ADDRESS_UDP))
            return fail_input(error, "--attach takes udp://HOST:PORT, or ether://MAC with --port");
        if (!side->port && router->socket.any.sa_family != side->local.socket.any.sa_family)
            return fail_input(error, "--attach and --listen must all be IPv4 or all be IPv6");
    }
    return true;
}

bool mobile_open(struct mobile *mobile, const struct mobile_options *options, struct name name,
                 struct channel_options *side, struct arena *arena, struct error *error)
{
    *mobile = (struct mobile){.options = *options};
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
        !check_routers(mobile, side, error) || !random_from_system(&nonce, error))
        return false;
    size_t id_size = name_starts_with(name, prefix) ? mobile_id(name, prefix).size : 0;
    if (!id_size || id_size > PRODUCER_ID_LIMIT)
        return fail_input(error,
                          "a mobile producer's name starts with the greedy prefix and an id of up "
                          "to %d bytes, as in %s/bob",
                          PRODUCER_ID_LIMIT - 2, options->greedy_prefix);
    mobile->registration = (struct registration){{name.bytes, prefix.size + id_size},
                                                 key_file_read_private(options->key, error),
                                                 options->route_lifetime,
                                                 .nonce = (uint32_t)nonce};
    return mobile->registration.key;
}

void mobile_close(struct mobile *mobile)
{
    EVP_PKEY_free(mobile->registration.key);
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

static void attach(struct mobile *mobile, size_t at, uint64_t now)
{
    const struct address *router = router_at(mobile, mobile->at = at);
    memset(&mobile->peer, 0, sizeof mobile->peer);
    if (router->kind == ADDRESS_UDP) {
        mobile->peer.remote = router->socket;
        mobile->source = source_towards(router);
    } else {
        mobile->peer.header_size = ethernet_write_header(mobile->peer.header, &router->mac,
                                                         &mobile->channel->local.mac, 0);
    }
    mobile->moves += mobile->was_ever_routed;
    mobile->arrived_at = now;
    mobile->routed = mobile->heard = false;
    mobile->trouble = REGISTRATION_OTHER;
    registration_restart(&mobile->registration);
}

/* Follows the host to another network, or to another address on this one. */
static void look_around(struct mobile *mobile, uint64_t now)
{
    size_t count = mobile->options.routers.count;
    mobile->next_look = now + LOOK_INTERVAL;
    for (size_t i = 0; i < count; i++) {
        size_t at = (mobile->at + i) % count;
        union socket_address source = source_towards(router_at(mobile, at));
        if (!source.any.sa_family)
            continue;
        if (i || memcmp(&source, &mobile->source, sizeof source) != 0)
            attach(mobile, at, now);
        return;
    }
    memset(&mobile->source, 0, sizeof mobile->source);
}

static void consider_moving(struct mobile *mobile, uint64_t now)
{
    const struct registration *registration = &mobile->registration;
    size_t count = mobile->options.routers.count;
    uint64_t every = mobile->options.move_every;
    bool failed = count > 1 && registration->tries >= SILENT_TRIES && now >= registration->due;
    if (failed || (every && mobile->routed && now - mobile->arrived_at >= every) ||
        (READ_ONCE(move_wanted) && __atomic_exchange_n(&move_wanted, false, __ATOMIC_RELAXED)))
        attach(mobile, (mobile->at + 1) % count, now);
    else if (mobile->channel->fd >= 0 && now >= mobile->next_look)
        look_around(mobile, now);
}

static void send_letter(struct mobile *mobile, const struct letter *letter)
{
    struct link_header header = {0};
    struct departure out = channel_begin(mobile->channel, &mobile->peer, &header, letter->size);
    memcpy(out.wire, letter->wire, letter->size);
    channel_commit(mobile->channel, &out);
    channel_flush(mobile->channel);
}

static const char *explain(const struct mobile *mobile)
{
    static const char *const refusals[] = {
        [VERDICT_UNKNOWN] =
            "it has no key for this id; put the public key in its `mobility.keys` folder as ID.pem",
        [VERDICT_FORGED] = "the key that it has for this id is another",
        [VERDICT_REPLAYED] = "it has seen a later Update for this id",
        [VERDICT_STALE] = "the Update is stale; check this host's clock",
        [VERDICT_BUSY] = "it is at a limit of its `mobility` section",
        [VERDICT_MALFORMED] = "it cannot read the Update"};
    uint8_t verdict = mobile->registration.verdict;
    if (mobile->trouble == REGISTRATION_REFUSED)
        return verdict < COUNT_OF(refusals) ? refusals[verdict] : "it refuses the Update";
    if (mobile->trouble == REGISTRATION_NACKED)
        return "it has no coordinates, or another greedy prefix; see `cairn policy show`";
    return mobile->heard ? "the host router did not confirm the routes; check that all routers "
                           "have one `router.key_file`"
                         : "it does not answer; check that it runs and has a `router.key_file`";
}

static void note_routed(struct mobile *mobile, uint64_t now)
{
    mobile->updates++;
    mobile->trouble = REGISTRATION_OTHER;
    if (mobile->routed)
        return;
    mobile->hand_offs += mobile->was_ever_routed;
    mobile->hand_off_time += mobile->was_ever_routed ? now - mobile->arrived_at : 0;
    mobile->routed = mobile->was_ever_routed = true;
    log_note("attached to %s; routed in %.1f ms",
             address_format(router_at(mobile, mobile->at)).text,
             (double)(now - mobile->arrived_at) / MILLISECOND);
}

static void hear(struct mobile *mobile, const struct packet *packet, uint64_t now)
{
    struct letter letter;
    enum registration_news news =
        registration_hear(&mobile->registration, packet, now, clock_wall(), &letter);
    mobile->heard |= news != REGISTRATION_OTHER;
    if (news == REGISTRATION_SEND) {
        send_letter(mobile, &letter);
    } else if (news == REGISTRATION_ROUTED) {
        note_routed(mobile, now);
    } else if (news >= REGISTRATION_REFUSED && news != mobile->trouble) {
        mobile->trouble = news;
        if (mobile->was_ever_routed)
            log_note("%s: %s", address_format(router_at(mobile, mobile->at)).text, explain(mobile));
    }
}

static void watch(void *context, size_t count, uint64_t now)
{
    struct mobile *mobile = context;
    struct channel *channel = mobile->channel;
    for (size_t i = 0; i < count; i++) {
        const union peer *sender = &channel->senders[i];
        if (channel->fd < 0 ? memcmp(sender->header, mobile->peer.header, RTE_ETHER_ADDR_LEN) != 0
                            : !socket_address_equal(&sender->remote, &mobile->peer.remote))
            channel->packets[i].kind = PACKET_IDLE;
        else if (channel->packets[i].kind != PACKET_INTEREST)
            hear(mobile, &channel->packets[i], now);
    }
    consider_moving(mobile, now);
    struct letter letter;
    if (registration_poll(&mobile->registration, now, &letter))
        send_letter(mobile, &letter);
}

bool mobile_start(struct mobile *mobile, const struct tester *tester, struct name name,
                  struct error *error)
{
    if (!mobile->options.routers.count) {
        tester_announce(tester, name);
        return true;
    }
    struct channel *channel = mobile->channel = tester->channels[PRODUCER];
    channel->watch = watch, channel->watcher = mobile;
    sigaction(SIGUSR1, &(struct sigaction){.sa_handler = note_signal, .sa_flags = SA_RESTART},
              NULL);
    uint64_t started = clock_now(), now = started;
    attach(mobile, 0, now);
    while (channel_receive(channel, now), !mobile->routed && !interrupted()) {
        bool refused =
            mobile->trouble == REGISTRATION_REFUSED && mobile->registration.verdict != VERDICT_BUSY;
        if (refused || now - started >= FIRST_PATIENCE)
            return fail_system(error, "cannot attach to %s: %s",
                               address_format(router_at(mobile, mobile->at)).text, explain(mobile));
        tester_wait(tester, channel, NULL, now - started, LOOK_INTERVAL);
        now = clock_now();
    }
    return true;
}

json_t *mobile_add_json(const struct mobile *mobile, json_t *report)
{
    double mean = (double)mobile->hand_off_time / (double)mobile->hand_offs / MILLISECOND;
    if (mobile->options.routers.count)
        json_object_set_new(report, "mobility",
                            json_pack("{sI sI so?}", "moves", (json_int_t)mobile->moves, "updates",
                                      (json_int_t)mobile->updates, "mean_reroute_ms",
                                      json_real(mean)));
    return report;
}

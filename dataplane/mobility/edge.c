/* The edge router's side of an Update. The cheap checks come first, and the signature last. */
#include <openssl/crypto.h>
#include <openssl/evp.h>

#include "dataplane/mobility/state.h"

struct cached_key {
    EVP_PKEY *key;
    uint64_t expiry;
};

/* A challenge is its time and a MAC, so it takes no state. It ties an Update to one face of one
 * router: a copy played elsewhere is refused there, though that router never saw the first. */
static bool make_challenge(const struct mobility *mobility, struct producer producer, uint32_t face,
                           uint64_t issued, uint8_t challenge[CHALLENGE_SIZE])
{
    _Static_assert(CHALLENGE_SIZE == sizeof issued + MESSAGE_MAC_SIZE, "both parts fit");
    uint8_t bytes[8 + 4 + PRODUCER_ID_LIMIT];
    memcpy(tlv_write_fixed(tlv_write_fixed(bytes, issued, 8), face, 4), producer.id.bytes,
           producer.id.size);
    return message_mac(mobility->secret, bytes, 8 + 4 + producer.id.size,
                       tlv_write_fixed(challenge, issued, 8));
}

static enum drop check_freshness(const struct mobility *mobility, struct producer producer,
                                 uint32_t face, const struct update *update)
{
    uint8_t expected[CHALLENGE_SIZE];
    uint64_t issued = 0;
    struct cursor given = cursor_over(update->challenge, CHALLENGE_SIZE);
    if (!cursor_read_fixed(&given, 8, &issued) ||
        !make_challenge(mobility, producer, face, issued, expected) ||
        CRYPTO_memcmp(expected, update->challenge, CHALLENGE_SIZE) != 0)
        return DROP_UPDATE_REPLAYED;
    return mobility->time.now - issued <= CHALLENGE_LIFETIME &&
                   update->time_ms < UINT64_MAX / MILLISECOND &&
                   mobility_is_recent(mobility, update->time_ms * MILLISECOND)
               ? DROP_NONE
               : DROP_UPDATE_STALE;
}

/* A missing key is not remembered, so that one works as soon as it is put there. The caller frees
 * the result. */
static EVP_PKEY *key_of(struct mobility *mobility, struct name id)
{
    const struct name_row *row = name_table_find(&mobility->keys, id);
    struct cached_key cached =
        row ? *(const struct cached_key *)row->value : (struct cached_key){0};
    struct error full; /* the key is then read each time */
    if (cached.expiry > mobility->time.now)
        return EVP_PKEY_up_ref(cached.key) ? cached.key : NULL;
    name_table_remove(&mobility->keys, id, &full); /* with no readers, it cannot fail */
    EVP_PKEY_free(cached.key);
    cached = (struct cached_key){mobility->options.find_key(mobility->options.context, id),
                                 mobility->time.now + mobility->options.settings.key_lifetime};
    mobility->counts.keys_read += !!cached.key;
    if (cached.key && name_table_put(&mobility->keys, id, &cached, sizeof cached, &full))
        EVP_PKEY_up_ref(cached.key);
    return cached.key;
}

void edge_forget_keys(struct mobility *mobility)
{
    uint64_t cursor = 0;
    for (const struct name_row *row;
         name_table_count(&mobility->keys) && (row = name_table_next(&mobility->keys, &cursor));)
        EVP_PKEY_free(((const struct cached_key *)row->value)->key);
}

static enum drop check_signature(struct mobility *mobility, struct producer producer,
                                 const struct update *update)
{
    if (!rate_allows(&mobility->verify_due, mobility->options.settings.verify_rate,
                     mobility->time.now))
        return DROP_UPDATE_RATE;
    EVP_PKEY *key = key_of(mobility, producer.id);
    if (!key)
        return DROP_UPDATE_UNKNOWN;
    mobility->counts.verified++;
    bool sound = update_verify(update, key);
    EVP_PKEY_free(key);
    return sound ? DROP_NONE : DROP_UPDATE_FORGED;
}

static enum drop take_update(struct mobility *mobility, struct producer producer,
                             const struct letter *letter, const struct packet *interest)
{
    struct update update;
    if (!update_read(interest, producer.name, &update))
        return DROP_UPDATE_MALFORMED;
    struct record record = relay_find(mobility, producer);
    struct notice notice = {NOTICE_ANNOUNCE, .sequence = update.time_ms << REPEAT_BITS};
    enum drop refusal = check_freshness(mobility, producer, letter->face, &update);
    if (!refusal && notice.sequence <= record.sequence)
        refusal = DROP_UPDATE_REPLAYED;
    if (refusal || (refusal = check_signature(mobility, producer, &update)))
        return refusal;

    uint64_t lifetime = MAX(update.lifetime_ms * MILLISECOND, UPDATE_LIFETIME_LEAST);
    notice.lifetime_ms = record.lifetime_ms =
        (uint32_t)(MIN(lifetime, mobility->options.settings.max_lifetime) / MILLISECOND);
    record.attached = record.awaits_reply = true;
    record.reply_header = letter->header;
    memcpy(record.reply_digest, update.signed_name.end, sizeof record.reply_digest);
    refusal = relay_announce(mobility, producer, &record, letter->face, notice);
    mobility->counts.updates += !refusal;
    return refusal;
}

static void reply(struct mobility *mobility, uint32_t face, const struct link_header *header,
                  struct name asked, const struct update_reply *content)
{
    struct letter letter = {face, .header = *header};
    update_write_reply(&letter, asked, content);
    mobility->options.send(mobility->options.context, &letter);
}

enum drop edge_hear(struct mobility *mobility, struct producer producer,
                    const struct letter *letter, const struct packet *interest)
{
    static const uint8_t verdicts[DROP_COUNT] = {
        [DROP_UPDATE_FORGED] = VERDICT_FORGED,       [DROP_UPDATE_REPLAYED] = VERDICT_REPLAYED,
        [DROP_UPDATE_STALE] = VERDICT_STALE,         [DROP_UPDATE_UNKNOWN] = VERDICT_UNKNOWN,
        [DROP_UPDATE_MALFORMED] = VERDICT_MALFORMED, [DROP_UPDATE_RATE] = VERDICT_BUSY,
        [DROP_UPDATE_NO_ROOM] = VERDICT_BUSY};
    struct name name = packet_name(interest);
    size_t tail = name.size - producer.name.size - UPDATE_KEYWORD_SIZE;
    if (tail && tail != DIGEST_COMPONENT_SIZE)
        return DROP_UPDATE_MALFORMED;
    enum drop refusal = tail ? take_update(mobility, producer, letter, interest) : DROP_NONE;
    struct update_reply content = {.verdict = refusal ? verdicts[refusal] : VERDICT_CHALLENGE};
    if (refusal || (!tail && make_challenge(mobility, producer, letter->face, mobility->time.now,
                                            content.challenge)))
        reply(mobility, letter->face, &letter->header, name, &content);
    return refusal;
}

void edge_confirm(struct mobility *mobility, struct producer producer, struct record *record)
{
    if (!record->awaits_reply)
        return;
    uint8_t bytes[UPDATE_SIZE_LIMIT];
    struct name name = update_name(bytes, producer.name);
    memcpy(bytes + name.size, record->reply_digest, sizeof record->reply_digest);
    name.size += sizeof record->reply_digest;
    reply(mobility, record->route.face, &record->reply_header, name,
          &(struct update_reply){VERDICT_ROUTED, record->lifetime_ms, {0}});
    record->awaits_reply = false;
    relay_store(mobility, producer, record); /* else it may be told twice */
}

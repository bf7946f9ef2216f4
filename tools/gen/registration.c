#include "tools/gen/registration.h"

enum { DOUBLINGS = 4 };

void registration_restart(struct registration *registration)
{
    registration->due = registration->update_hash = 0;
    registration->tries = 0;
    registration->wants_challenge = false;
}

bool registration_poll(struct registration *registration, uint64_t now,
                       struct mobility_packet *packet)
{
    if (now < registration->due)
        return false;
    registration->due = now + (REGISTRATION_PATIENCE << MIN(registration->tries, DOUBLINGS));
    registration->tries++;
    registration->wants_challenge = true;
    update_write_request(packet, registration->producer, ++registration->nonce);
    return true;
}

static bool answer_challenge(struct registration *registration, const struct update_reply *reply,
                             uint64_t wall, struct mobility_packet *packet)
{
    registration->wants_challenge = false;
    registration->last_time_ms = MAX(registration->last_time_ms + 1, wall / MILLISECOND);
    struct update update = {.lifetime_ms = (uint32_t)(registration->lifetime / MILLISECOND),
                            .time_ms = registration->last_time_ms};
    memcpy(update.challenge, reply->challenge, sizeof update.challenge);
    if (!update_write(packet, registration->producer, &update, registration->key,
                      ++registration->nonce))
        return false;
    struct packet sent = {.wire = packet->wire, .size = packet->size};
    packet_decode_network(&sent);
    registration->update_hash = name_hash(packet_name(&sent), 0);
    return true;
}

enum registration_news registration_hear(struct registration *registration,
                                         const struct packet *packet, uint64_t now, uint64_t wall,
                                         struct mobility_packet *encoded)
{
    if (packet->kind != PACKET_DATA && packet->kind != PACKET_NACK)
        return REGISTRATION_OTHER;
    uint8_t bytes[UPDATE_SIZE_LIMIT];
    struct name name = packet_name(packet);
    struct update_reply reply;
    if (!name_starts_with(name, update_name(bytes, registration->producer)))
        return REGISTRATION_OTHER;
    if (packet->kind == PACKET_NACK)
        return REGISTRATION_NACKED;
    if (!update_read_reply(packet, &reply))
        return REGISTRATION_NOTHING;
    if (reply.verdict == VERDICT_CHALLENGE)
        return registration->wants_challenge &&
                       answer_challenge(registration, &reply, wall, encoded)
                   ? REGISTRATION_SEND
                   : REGISTRATION_NOTHING;
    if (name_hash(name, 0) != registration->update_hash)
        return REGISTRATION_NOTHING;
    registration->verdict = reply.verdict;
    if (reply.verdict == VERDICT_STALE) /* perhaps from a clock that has since been put right */
        registration->last_time_ms = 0;
    if (reply.verdict != VERDICT_ROUTED)
        return REGISTRATION_REFUSED;
    registration_restart(registration);
    registration->due = now + MAX(reply.lifetime_ms * MILLISECOND, UPDATE_LIFETIME_LEAST) / 3;
    return REGISTRATION_ROUTED;
}

#include "tools/gen/producer.h"

#include "ndn/encode.h"
#include "tools/gen/pattern.h"

/* SignatureInfo, and the head of SignatureValue. */
enum { SIGNATURE_OVERHEAD = 5 + 2 };

static struct data_parts parts_of(const struct producer_options *options, struct name name)
{
    return (struct data_parts){.name = name,
                               .freshness_ms = options->freshness / MILLISECOND,
                               .content_size = options->payload,
                               .signature = options->sign ? SIGNATURE_DIGEST : SIGNATURE_NULL};
}

size_t producer_data_size(const struct producer_options *options, size_t name_size)
{
    struct data_parts parts = parts_of(options, (struct name){NULL, name_size});
    return encode_data_size(&parts);
}

void producer_refuse(struct channel *channel, size_t index, struct producer_counts *counts)
{
    const struct packet *interest = &channel->packets[index];
    struct link_header header;
    channel_echo(interest, &header);
    header.nack = NACK_NO_ROUTE;
    struct departure out =
        channel_begin(channel, &channel->senders[index], &header, interest->size);
    memcpy(out.wire, interest->wire, interest->size);
    channel_commit(channel, &out);
    COUNTER_ADD(counts->refused, 1);
}

static void answer(const struct producer_options *options, struct channel *channel, size_t index,
                   struct producer_counts *counts)
{
    const struct packet *interest = &channel->packets[index];
    struct data_parts parts = parts_of(options, packet_key(interest));
    size_t size = encode_data_size(&parts);
    COUNTER_ADD(counts->interests, 1);
    if (UNLIKELY(size > PACKET_SIZE_LIMIT || !name_starts_with(parts.name, options->prefix))) {
        producer_refuse(channel, index, counts);
        return;
    }
    struct link_header header;
    channel_echo(interest, &header);
    struct departure out = channel_begin(channel, &channel->senders[index], &header, size);
    /* The content is made in place, and the rest encoded round it. */
    size_t after = SIGNATURE_OVERHEAD + (options->sign ? DIGEST_SIZE : 0);
    pattern_write(parts.name, out.wire + size - after - parts.content_size, parts.content_size);
    encode_data(out.wire, &parts);
    channel_commit(channel, &out);
    COUNTER_ADD(counts->answered, 1);
    COUNTER_ADD(counts->data_bytes, size);
}

bool producer_step(const struct producer_options *options, struct channel *channel,
                   struct producer_counts *counts, uint64_t now)
{
    size_t count = channel_receive(channel, now);
    for (size_t i = 0; i < count; i++)
        if (channel->packets[i].kind == PACKET_INTEREST)
            answer(options, channel, i, counts);
    if (count)
        channel_flush(channel);
    return count;
}

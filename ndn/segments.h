/* The NDN conventions for a file: it is PREFIX/v=VERSION/seg=N, each segment names the last in its
 * FinalBlockId, and PREFIX/32=metadata answers with the name of the current version. */
#pragma once

#include "common/error.h"
#include "ndn/packet.h"

enum { SEGMENTS_PREFIX_LIMIT = 2048 };

#define SEGMENTS_FILE_LIMIT (1024 * GIB)

/* A name that can grow by a few short components past SEGMENTS_PREFIX_LIMIT. */
struct name_buffer {
    size_t size;
    uint8_t bytes[SEGMENTS_PREFIX_LIMIT + 64];
};

/* Fails with an input error if the name is over SEGMENTS_PREFIX_LIMIT. */
bool name_buffer_set(struct name_buffer *buffer, struct name name, struct error *error);
void name_buffer_add_number(struct name_buffer *buffer, enum component_type type, uint64_t number);
void name_buffer_add_metadata(struct name_buffer *buffer);

static inline struct name name_buffer_get(const struct name_buffer *buffer)
{
    return (struct name){buffer->bytes, buffer->size};
}

/* Whether `name` is `prefix`, then a number in a component of this type, and then *rest. */
bool segments_read_number(struct name name, struct name prefix, enum component_type type,
                          uint64_t *number, struct name *rest);

/* Reads the versioned name that a metadata packet's content starts with. */
bool segments_read_metadata(const struct packet *data, struct name *name);

bool segments_ends_in_version(struct name name);

/* Reads the last segment's number from decoded Data's FinalBlockId; returns false if there is
 * none. */
bool segments_final(const struct packet *data, uint64_t *segment);

enum seal {
    SEAL_INTACT,
    SEAL_BROKEN,  /* its DigestSha256 is not that of its bytes */
    SEAL_FOREIGN, /* a signature of another type */
};

enum seal segments_check_signature(const struct packet *data);

/* Whether the Data's ContentType says that the producer has no such content. */
bool segments_is_refusal(const struct packet *data);

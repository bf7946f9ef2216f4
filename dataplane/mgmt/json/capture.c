/* A capture's replies each carry a piece of one pcapng file. The router itself writes no file,
 * since its clients may have fewer rights than it has. */
#include <stdlib.h>

#include <openssl/evp.h>

#include "common/clock.h"
#include "dataplane/mgmt/json/operations.h"
#include "dataplane/mgmt/json/pcapng.h"

static const struct field start_fields[] = {CAPTURE_FIELDS(false), {0}};
static const struct field id_fields[] = {
    {"capture", FIELD_COUNT, offsetof(struct capture_arguments, id), "from capture.start",
     .required = true},
    {0},
};

struct file_piece {
    FILE *out;
    char *bytes;
    size_t size;
};

static bool open_piece(struct file_piece *piece)
{
    return (piece->out = open_memstream(&piece->bytes, &piece->size));
}

/* In base64; NULL when out of memory. */
static json_t *close_piece(struct file_piece *piece)
{
    bool failed = ferror(piece->out);
    unsigned char *text =
        fclose(piece->out) != 0 || failed ? NULL : malloc(piece->size / 3 * 4 + 5);
    int size = text ? EVP_EncodeBlock(text, (unsigned char *)piece->bytes, (int)piece->size) : 0;
    json_t *string = text ? json_stringn_nocheck((char *)text, (size_t)size) : NULL;
    free(text);
    free(piece->bytes);
    return string;
}

static json_t *start(struct router *router, const union operation_arguments *arguments,
                     struct error *error)
{
    const struct capture_arguments *given = &arguments->capture;
    const struct face *face =
        given->face ? face_table_find_named(router_faces(router), given->face, error) : NULL;
    if (given->face && !face)
        return NULL;
    const struct capture *capture = router_start_capture(
        router, face ? face->id : 0, given->snap_length ? (uint16_t)given->snap_length : UINT16_MAX,
        given->count ? given->count : UINT64_MAX, error);
    struct file_piece piece;
    if (!capture || !open_piece(&piece))
        return NULL;
    pcapng_write_start(piece.out, face ? face_label(face).text : "all faces");
    return json_pack("{sI so}", "capture", (json_int_t)capture->id, "pcapng", close_piece(&piece));
}

/* The face may have gone since. */
static void write_frame(FILE *out, const struct router *router, const struct capture_record *record,
                        bool name_face)
{
    const struct face *face = face_table_get(router_faces(router), record->face);
    union socket_address local = {0};
    if (face)
        local = router_face_local_end(router, face).udp_source;
    bool udp = local.any.sa_family;
    char comment[sizeof "face " + FACE_NAME_LIMIT];
    if (name_face && face && *face->name)
        snprintf(comment, sizeof comment, "face %s", face->name);
    else if (name_face)
        snprintf(comment, sizeof comment, "face %u", record->face);
    pcapng_write_frame(out, record, udp ? &local : NULL, udp ? &face->remote.socket : NULL,
                       name_face ? comment : NULL);
}

static json_t *collect(struct router *router, uint64_t id, bool last, struct error *error)
{
    struct capture *capture = router_find_capture(router, id, error);
    struct file_piece piece;
    if (!capture || !open_piece(&piece))
        return NULL;
    last |= capture->face && !face_table_get(router_faces(router), capture->face);
    capture->read_at = clock_now();
    struct capture_batch batch = capture_take(capture);
    json_int_t frames = 0;
    for (const struct capture_record *record; (record = capture_next(&batch.records)); frames++)
        write_frame(piece.out, router, record, !capture->face);
    if (last || batch.complete)
        router_stop_capture(router, capture);
    return json_pack("{so sI sI sb}", "pcapng", close_piece(&piece), "frames", frames, "lost",
                     (json_int_t)batch.lost, "ended", last || batch.complete);
}

static json_t *read_more(struct router *router, const union operation_arguments *arguments,
                         struct error *error)
{
    return collect(router, arguments->capture.id, false, error);
}

static json_t *stop(struct router *router, const union operation_arguments *arguments,
                    struct error *error)
{
    return collect(router, arguments->capture.id, true, error);
}

const struct operation capture_start_operation = {"capture.start", start_fields, start,
                                                  .kind = REQUEST_READS};
const struct operation capture_read_operation = {"capture.read", id_fields, read_more,
                                                 .kind = REQUEST_READS};
const struct operation capture_stop_operation = {"capture.stop", id_fields, stop,
                                                 .kind = REQUEST_READS};

#include "control/client/capture.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include <openssl/evp.h>

#include "common/clock.h"
#include "common/json.h"
#include "common/os/interrupt.h"
#include "common/text/progress.h"
#include "common/text/units.h"

/* After a piece this small the next can wait. */
#define SMALL_PIECE (256 * KIB)
#define PAUSE (10 * MILLISECOND)

static bool write_piece(json_t *reply, FILE *out, struct capture_totals *totals,
                        struct error *error)
{
    const char *text = "";
    size_t length = 0;
    json_int_t frames = 0, lost = 0;
    json_unpack(reply, "{ss% s?I s?I}", "pcapng", &text, &length, "frames", &frames, "lost", &lost);
    unsigned char *bytes = allocated(malloc(length + 1), error);
    if (!bytes)
        return false;
    int size = EVP_DecodeBlock(bytes, (const unsigned char *)text, (int)length);
    for (size_t i = 1; size > 0 && i <= 2 && text[length - i] == '='; i++)
        size--;
    bool written = size >= 0 && fwrite(bytes, 1, (size_t)size, out) == (size_t)size && !fflush(out);
    int cause = size < 0 ? EPROTO : errno;
    free(bytes);
    if (!written)
        return fail_system(error, "cannot write the capture: %s", strerror(cause));
    *totals = (struct capture_totals){totals->frames + (uint64_t)frames, (uint64_t)lost,
                                      totals->bytes + (uint64_t)size};
    return true;
}

bool capture_follow(struct client *client, json_t *started, uint64_t duration, FILE *out,
                    struct capture_totals *totals, struct error *error)
{
    *totals = (struct capture_totals){0};
    json_t *id =
        allocated(json_pack("{sO}", "capture", json_object_get(started, "capture")), error);
    struct progress progress = progress_start(10 * SECOND);
    uint64_t end = duration ? clock_now() + duration : UINT64_MAX;
    bool good = id && write_piece(started, out, totals, error), ended = !id;
    while (good && !ended) {
        uint64_t now = clock_now(), before = totals->bytes;
        if (progress_is_due(&progress, now))
            progress_line(&progress, "%s frames", format_count(totals->frames).text);
        json_t *reply = client_call(
            client, interrupted() || now >= end ? "capture.stop" : "capture.read", id, error);
        ended = !reply || json_true_at(reply, "ended");
        good = reply && write_piece(reply, out, totals, error);
        json_decref(reply);
        if (!ended && totals->bytes - before < SMALL_PIECE)
            clock_sleep(PAUSE);
    }
    progress_end(&progress);
    struct error ignored; /* the router ends it by itself in time */
    if (!ended)
        json_decref(client_call(client, "capture.stop", id, &ignored));
    json_decref(id);
    return good;
}

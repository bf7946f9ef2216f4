/* What a WebSocket client can send: its request, and then its frames. */
#include <stdlib.h>
#include <string.h>

#include "dataplane/socket/websocket.h"
#include "dataplane/socket/websocket_upgrade.h"
#include "tests/fuzz/target.h"

/* The input is a request, for a listener with no `origins`. */
FUZZ_TARGET(websocket_request)
{
    struct cursor request = cursor_over(bytes, MIN(size, UPGRADE_REQUEST_LIMIT));
    struct upgrade_answer answer;
    if (!websocket_upgrade(request, &(struct list){0}, &answer)) {
        promise(size < UPGRADE_REQUEST_LIMIT);
        return false;
    }
    const char *body = strstr(answer.response, "\r\n\r\n");
    promise(body);
    body += strlen("\r\n\r\n");
    const char *length = strstr(answer.response, "Content-Length: ");
    promise(strlen(body) == (length ? strtoul(strchr(length, ' '), NULL, 10) : 0));
    promise(!answer.refusal == (strstr(answer.response, "HTTP/1.1 101 ") == answer.response));
    return !answer.refusal;
}

/* All that a connection gave for its input. */
struct outcome {
    struct drop_counts drops;
    size_t size;
    uint8_t *packets;
};

static void check_replies(struct iovec replies)
{
    enum { PONG = 0x8a, CLOSE = 0x88, CONTROL_SIZE_LIMIT = 125 };
    for (struct cursor rest = cursor_over(replies.iov_base, replies.iov_len); cursor_left(rest);) {
        uint64_t kind = fuzz_number(&rest, 1), size = fuzz_number(&rest, 1);
        promise(size <= CONTROL_SIZE_LIMIT && size <= cursor_left(rest));
        rest.at += size;
        promise(kind == PONG || (kind == CLOSE && !cursor_left(rest)));
    }
}

static struct outcome receive_in_steps(struct cursor input, size_t step)
{
    static uint8_t packets[WEBSOCKET_YIELD_LIMIT], replies[WEBSOCKET_YIELD_LIMIT];
    struct outcome outcome = {.packets = malloc(cursor_left(input) + 1)};
    struct websocket *websocket = websocket_create(&outcome.drops);
    promise(websocket && outcome.packets);
    while (cursor_left(input)) {
        struct cursor piece = cursor_over(input.at, MIN(step, cursor_left(input)));
        input.at = piece.end;
        struct websocket_yield yield = {.packets.iov_base = packets, .replies.iov_base = replies};
        websocket_receive(websocket, piece, &yield);
        check_replies(yield.replies);
        struct tlv packet;
        for (struct cursor rest = cursor_over(packets, yield.packets.iov_len); cursor_left(rest);)
            promise(cursor_read(&rest, &packet) && cursor_left(packet.value) < FRAME_SIZE_LIMIT);
        memcpy(outcome.packets + outcome.size, packets, yield.packets.iov_len);
        outcome.size += yield.packets.iov_len;
    }
    websocket_destroy(websocket);
    return outcome;
}

/* The input is the frames. How TCP cuts them must not change the packets. It can change how a close
 * frame is counted, since wslay checks the text of its reason only in part if that is cut. */
FUZZ_TARGET(websocket_frames)
{
    struct outcome whole = receive_in_steps(cursor_over(bytes, size), WEBSOCKET_READ_LIMIT);
    struct outcome cut = receive_in_steps(cursor_over(bytes, size), 1);
    promise(whole.size == cut.size && memcmp(whole.packets, cut.packets, cut.size) == 0);
    promise(whole.drops.count[DROP_MALFORMED] == cut.drops.count[DROP_MALFORMED]);
    free(whole.packets);
    free(cut.packets);
    return memcmp(&whole.drops, &(struct drop_counts){0}, sizeof whole.drops) == 0;
}

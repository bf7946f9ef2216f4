#include "common/rpc/json_lines.h"

static int append(const char *text, size_t size, void *output)
{
    return evbuffer_add(output, text, size);
}

bool json_lines_add(struct evbuffer *output, const json_t *document)
{
    struct evbuffer *line = document ? evbuffer_new() : NULL;
    if (!line)
        return false;
    bool added =
        json_dump_callback(document, append, line, JSON_COMPACT | JSON_REAL_PRECISION(12)) == 0 &&
        evbuffer_add(line, "\n", 1) == 0 && evbuffer_add_buffer(output, line) == 0;
    evbuffer_free(line);
    return added;
}

size_t json_lines_next_size(struct evbuffer *input, size_t *searched)
{
    struct evbuffer_ptr from;
    evbuffer_ptr_set(input, &from, *searched, EVBUFFER_PTR_SET);
    ssize_t end = evbuffer_search(input, "\n", 1, &from).pos;
    *searched = end < 0 ? evbuffer_get_length(input) : 0;
    return (size_t)(end + 1);
}

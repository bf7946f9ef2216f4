#include "tests/fuzz/target.h"

#include <fcntl.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

struct fuzz_target *fuzz_targets;
struct error fuzz_refusal;

/* The linker puts this in place of getaddrinfo: no made-up host name may reach a resolver. */
// NOLINTBEGIN(bugprone-reserved-identifier)
__typeof__(getaddrinfo) __real_getaddrinfo, __wrap_getaddrinfo;

int __wrap_getaddrinfo(const char *host, const char *service, const struct addrinfo *hints,
                       struct addrinfo **found)
{
    struct addrinfo numeric = hints ? *hints : (struct addrinfo){0};
    numeric.ai_flags |= AI_NUMERICHOST;
    return __real_getaddrinfo(host, service, &numeric, found);
}
// NOLINTEND(bugprone-reserved-identifier)

void fuzz_broken(const char *file, int line, const char *condition)
{
    fprintf(stderr, "%s:%d: broken promise: %s\n", file, line, condition);
    abort();
}

bool fuzz_verdict(bool taken, const struct error *error)
{
    if (!taken && (error->kind != ERROR_INPUT || !*error->text))
        fuzz_broken(error->text, (int)error->kind, "bad input is an input error");
    if (!taken)
        fuzz_refusal = *error;
    return taken;
}

uint8_t *fuzz_copy(const uint8_t *bytes, size_t size)
{
    uint8_t *copy = malloc(MAX(size, 1));
    promise(copy);
    return memcpy(copy, bytes, size);
}

char *fuzz_text(const uint8_t *bytes, size_t size)
{
    char *text = strndup((const char *)bytes, size);
    promise(text);
    return text;
}

const char *fuzz_file(const uint8_t *bytes, size_t size)
{
    int fd = open("input", O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
    promise(fd >= 0 && write(fd, bytes, size) == (ssize_t)size && ftruncate(fd, (off_t)size) == 0);
    close(fd);
    return "input";
}

const struct topology *fuzz_map(void)
{
    static struct topology *line;
    promise(line || (line = topology_load("line:3", MILLISECOND, &(struct error){0})));
    return line;
}

void fuzz_check_policy(const struct policy *policy, struct arena *arena)
{
    struct error error;
    struct policy again;
    json_t *saved = policy_to_json(policy);
    promise(saved);
    const struct node *root = document_from_json(arena, saved, &error);
    if (!root || !policy_bind(root, &again, arena, &error))
        fuzz_broken(__FILE__, __LINE__, error.text);
    json_t *resaved = policy_to_json(&again);
    promise(json_equal(saved, resaved));
    json_decref(saved);
    json_decref(resaved);
}

uint64_t fuzz_number(struct cursor *script, size_t size)
{
    uint64_t number = 0;
    if (!cursor_read_fixed(script, size, &number))
        script->at += cursor_left(*script);
    return number;
}

struct cursor fuzz_piece(struct cursor *script)
{
    size_t size = fuzz_number(script, 2);
    struct cursor piece = cursor_over(script->at, MIN(size, cursor_left(*script)));
    script->at += cursor_left(piece);
    return piece;
}

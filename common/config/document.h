/* A tree of settings that remembers where each came from: a YAML file, JSON or the command line.
 *
 * Nodes, and whatever schema_bind makes of them, live in the caller's arena. */
#pragma once

#include <jansson.h>

#include "common/arena.h"
#include "common/error.h"

#define DOCUMENT_SIZE_LIMIT (512 * MIB)
enum { DOCUMENT_DEPTH_LIMIT = 32 };

/* The text that a file's aliases may stand for, in all: so much, or so many times the file. */
#define DOCUMENT_ALIAS_ALLOWANCE (4 * MIB)
enum { DOCUMENT_ALIAS_FACTOR = 10 };

enum node_kind { NODE_NULL, NODE_TEXT, NODE_LIST, NODE_MAP };

struct node {
    enum node_kind kind;
    uint32_t line;    /* from 1; 0 outside files */
    const char *file; /* NULL outside files */
    const char *key;  /* within a map, else NULL */
    union {
        const char *text;
        struct node *first; /* of a list or map */
    };
    struct node *next;
};

/* Reads a YAML (or JSON) file. An empty one is a null node. */
struct node *document_read(struct arena *arena, const char *path, struct error *error);

/* The same from memory; `file` names it in errors. */
struct node *document_parse(struct arena *arena, const char *file, const char *text, size_t size,
                            struct error *error);

struct node *document_from_json(struct arena *arena, json_t *json, struct error *error);

/* A map's member, by text_same_key; NULL when absent. */
struct node *node_member(const struct node *map, const char *key);

/* The same, and the member leaves the map. */
struct node *node_take(struct node *map, const char *key);

/* Puts the "file:line: key" of a map's member, or of the map if it lacks that member, in front of
 * an error. Always false. */
bool node_blame(const struct node *map, const char *key, struct error *error);

/* fail_input, with that in front of the message. */
#define fail_at(map, key, error, ...) \
    (error_set(error, ERROR_INPUT, __VA_ARGS__), node_blame(map, key, error), false)

/* A path written in a file, taken from that file's folder. NULL when out of memory. */
const char *node_path(struct arena *arena, const struct node *node);

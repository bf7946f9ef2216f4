#include "dataplane/config/route_file.h"

/* The rows of `cairn route list --json` have a face's id too, which holds for one run of a router.
 * Those with an origin are not the operator's to load. */
static void keep_static_routes(struct node *list)
{
    for (struct node **row = &list->first; list->kind == NODE_LIST && *row;) {
        if (node_member(*row, "face_id") && node_member(*row, "origin"))
            *row = (*row)->next;
        else
            row = &(*row)->next;
    }
    for (struct node *row = list->kind == NODE_LIST ? list->first : NULL; row; row = row->next) {
        struct node *id = node_member(row, "face_id"), **link = &row->first;
        while (id && *link != id)
            link = &(*link)->next;
        if (id)
            *link = id->next;
    }
}

bool route_file_read(const char *path, struct list *routes, struct arena *arena,
                     struct error *error)
{
    static const struct field document[] = {
        {"routes", FIELD_LIST, 0, "a list of {prefix, face, cost}", .required = true,
         .item = &route_item, .item_size = sizeof(struct route_config)},
        {0},
    };
    struct node *root = document_read(arena, path, error);
    if (!root)
        return false;
    const struct node *truncated = node_member(root, "truncated");
    if (truncated && truncated->kind == NODE_TEXT && strcmp(truncated->text, "true") == 0)
        return fail_at(root, "truncated", error,
                       "this listing lacks routes; make it with --limit 0");
    struct node *list = root->kind == NODE_MAP ? node_member(root, "routes") : root;
    if (list) {
        keep_static_routes(list);
        list->key = "routes";
        list->next = NULL;
    }
    struct node map = {NODE_MAP, 1, path, .first = list};
    return schema_bind(document, &map, routes, arena, error);
}

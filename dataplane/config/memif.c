/* memif ports, and the face that each of them is. */
#include "dataplane/config/check.h"
#include "dataplane/dpdk/device.h"

/* Of no kind for any other port. */
static struct address socket_of(const struct port_config *port)
{
    struct device device;
    struct error ignored; /* config_check names it */
    return device_parse(port->device, &device, &ignored) ? device.memif : (struct address){0};
}

long config_memif_port(const struct config *config, const struct address *remote)
{
    for (size_t i = 0; i < config->ports.count; i++) {
        struct address socket = socket_of((const struct port_config *)config->ports.items + i);
        if (address_equal(&socket, remote))
            return (long)i;
    }
    return -1;
}

bool config_add_memif_faces(struct config *config, struct arena *arena, struct error *error)
{
    for (size_t i = 0; i < config->ports.count; i++) {
        const struct port_config *port = (const struct port_config *)config->ports.items + i;
        struct face_config own = {port->origin, port->name, .remote = socket_of(port),
                                  .local = true};
        struct face_config *faces = config->faces.items;
        size_t count = config->faces.count;
        bool wanted = own.remote.kind;
        for (size_t j = 0; wanted && j < count; j++)
            wanted = faces[j].remote.kind != ADDRESS_MEMIF ||
                     !address_equal(&faces[j].remote, &own.remote);
        if (!wanted)
            continue;
        if (!(faces = allocated(arena_alloc(arena, (count + 1) * sizeof *faces), error)))
            return false;
        if (count)
            memcpy(faces, config->faces.items, count * sizeof *faces);
        faces[count] = own;
        config->faces = (struct list){faces, count + 1};
    }
    return true;
}

bool config_check_port_memif(const struct port_config *port, struct error *error)
{
    const char *key = port->mac.kind     ? "mac"
                      : port->ip.count   ? "ip"
                      : port->queues > 1 ? "queues"
                                         : NULL;
    return !key || !socket_of(port).kind ||
           refuse(port->origin, key, "a memif:// port has one queue, and no addresses");
}

bool config_check_face_memif(const struct config *config, const struct face_config *face,
                             struct error *error)
{
    struct error unknown;
    long port = face->port ? config_find_port(config, face->port, &unknown) : -1;
    if (face->remote.kind != ADDRESS_MEMIF)
        return port < 0 ||
               !socket_of((const struct port_config *)config->ports.items + port).kind ||
               refuse(face->origin, "port",
                      "a memif:// port has one face, whose remote is its device");
    const char *key = face->vlan            ? "vlan"
                      : face->mtu           ? "mtu"
                      : face->listener.kind ? "listener"
                      : face->next_hop.kind ? "next_hop"
                                            : NULL;
    if (key)
        return refuse(face->origin, key, "a memif:// face has none");
    long own = config_memif_port(config, &face->remote);
    if (own < 0)
        return refuse(face->origin, "remote", "no port has the device %s",
                      address_format(&face->remote).text);
    return !face->port || port == own ||
           refuse(face->origin, "port", "another port has this face's remote as its device");
}

/* What the verifier reads: any producer's Data, and the operator's key files. And what a gateway
 * reads from other hosts: signed commands, certificates and prefix announcements. */
#include <openssl/evp.h>
#include <stdlib.h>

#include "dataplane/trust/authority.h"
#include "dataplane/trust/key_file.h"
#include "ndn/announcement.h"
#include "ndn/signed_interest.h"
#include "tests/fuzz/target.h"

/* Nothing made without the key may pass for its work. */
FUZZ_TARGET(signature)
{
    static EVP_PKEY *key;
    static const uint8_t secret[32];
    if (!key)
        key = EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, NULL, secret, sizeof secret);
    promise(key);
    uint8_t *wire = fuzz_copy(bytes, size);
    struct signature signature;
    bool taken = signature_read_data(wire, size, &signature);
    if (taken) {
        promise(signature.covered.at > wire && signature.covered.end < signature.value.at);
        promise(!signature_is_by(&signature, key));
        promise(!signature_is_digest(&signature) || signature.type == SIGNATURE_DIGEST);
    }
    free(wire);
    return taken;
}

FUZZ_TARGET(public_key)
{
    struct error error;
    EVP_PKEY *key = key_file_read_public(fuzz_file(bytes, size), &error);
    bool taken = key;
    promise(!taken || signature_type_of(key) != SIGNATURE_NULL);
    EVP_PKEY_free(key);
    return fuzz_verdict(taken, &error);
}

FUZZ_TARGET(certificate)
{
    struct certificate *certificate = certificate_parse(bytes, size);
    bool taken = certificate;
    if (taken) {
        promise(name_starts_with(certificate->name, certificate->key_name));
        promise(name_depth(certificate->name) == name_depth(certificate->identity) + 4);
    }
    certificate_free(certificate);
    return taken;
}

FUZZ_TARGET(announcement)
{
    struct packet data = {.wire = fuzz_copy(bytes, size), .size = (uint16_t)MIN(size, UINT16_MAX)};
    struct announcement read, again;
    bool taken = packet_decode_network(&data) == DROP_NONE && announcement_read(&data, &read);
    uint8_t wire[ANNOUNCEMENT_SIZE_LIMIT];
    struct packet own = {.wire = wire};
    if (taken) {
        promise(name_depth(packet_name(&data)) == name_depth(read.prefix) + 3);
        own.size = (uint16_t)announcement_encode(wire, read.prefix, 1, read.expiration_ms);
    }
    if (own.size) {
        promise(packet_decode_network(&own) == DROP_NONE && announcement_read(&own, &again));
        promise(name_equal(again.prefix, read.prefix) && again.expiration_ms == read.expiration_ms);
    }
    free(data.wire);
    return taken;
}

/* The private key of this anchor, for /lab, no longer exists. */
static struct authority *lab_authority(void)
{
    static const char anchor[] =
        "BtUHGAgDbGFiCANLRVkIATEIBmlzc3VlcggBMRQJGAECGQQANu6AFSwwKjAFBgMrZXADIQAwNy5C\n"
        "V4O3NTfUj5P537Ly7ReQSjFSP+a8BprMoM/5YRY+GwEFHA8HDQgDbGFiCANLRVkIATH9AP0m/QD+\n"
        "DzIwMjAwMjI5VDAwMDAwMP0A/w8yMTIwMDEwMVQwMDAwMDAXQBsZ5R1WJK9yjZm166n6woJxSfL9\n"
        "c2g9aRRTlb/AXQUNnTvji5/fNxgmghkpsl0M0KteDiOTyaQZzpptlmAqkQg=\n";
    static struct authority *authority;
    if (!authority) {
        struct authority_rule_config rule = {
            .prefix = NAME_LITERAL(""),
            .anchor = fuzz_file((const uint8_t *)anchor, strlen(anchor))};
        authority = authority_create(&(struct list){&rule, 1}, &(struct error){0});
    }
    promise(authority);
    return authority;
}

/* Pieces: a signed Interest, and the certificates that its sender offers. No chain may hold. */
FUZZ_TARGET(signed_command)
{
    struct cursor script = cursor_over(bytes, size), piece = fuzz_piece(&script);
    struct packet interest = {.wire = fuzz_copy(piece.at, cursor_left(piece)),
                              .size = (uint16_t)cursor_left(piece)};
    struct certificate_set offered = {0};
    while (cursor_left(script)) {
        piece = fuzz_piece(&script);
        certificate_set_add(&offered, CHAIN_LIMIT + 1, piece.at, cursor_left(piece));
    }
    struct signed_interest command;
    bool taken = packet_decode_network(&interest) == DROP_NONE &&
                 interest.kind == PACKET_INTEREST && signed_interest_read(&interest, &command);
    if (taken) {
        struct claim claim = {.prefix = NAME_LITERAL("\010\003lab"),
                              .signature = &command.signature,
                              .fetched = &offered,
                              .wall = 2000000000 * SECOND};
        struct name wanted;
        struct error error;
        enum ruling ruling = authority_judge(lab_authority(), &claim, &wanted, &error);
        promise(ruling == RULING_FORGED ||
                (ruling == RULING_PENDING && name_is_well_formed(wanted)));
    }
    certificate_set_clear(&offered);
    free(interest.wire);
    return taken;
}

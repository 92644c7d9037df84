/* The one file that knows Nettle. */
#include "source/hash.h"

#include "base/common.h"
#include "base/library.h"

size_t platter_hash_digits(const char *text)
{
    return strspn(text, "0123456789abcdefABCDEF");
}

#ifdef PLATTER_HAVE_NETTLE
#include <nettle/nettle-meta.h>
#include <nettle/version.h>

static const struct nettle_hash *sha1, *sha256;

static const struct nettle_hash *kind_of(const hasher *hash)
{
    return hash->digits == SHA1_DIGITS ? sha1 : sha256;
}

bool platter_hash_start(hasher *hash, size_t digits, platter_error *error)
{
    static const platter_symbol symbols[] = {
        {"nettle_sha1", &sha1}, {"nettle_sha256", &sha256}, {NULL, NULL}};
    hash->digits = digits;
    if (!platter_library_load(PLATTER_HAVE_NETTLE, NULL, symbols, error))
        return false;
    if (kind_of(hash)->context_size > sizeof hash->state)
        return platter_fail_memory(error);
    kind_of(hash)->init(hash->state);
    return true;
}

void platter_hash_add(hasher *hash, const uint8_t *bytes, size_t length)
{
    kind_of(hash)->update(hash->state, length, bytes);
}

void platter_hash_finish(hasher *hash, char text[SHA256_DIGITS + 1])
{
    uint8_t digest[SHA256_DIGITS / 2];
#if NETTLE_VERSION_MAJOR >= 4
    kind_of(hash)->digest(hash->state, digest);
#else
    kind_of(hash)->digest(hash->state, hash->digits / 2, digest);
#endif
    for (size_t i = 0; i < hash->digits / 2; i++)
        snprintf(text + 2 * i, 3, "%02x", digest[i]);
}
#else
bool platter_hash_start(hasher *hash, size_t digits, platter_error *error)
{
    hash->digits = digits;
    return platter_library_lack("nettle-dev", error);
}

/* Neither is reached, since no hash can start. */
void platter_hash_add(hasher *hash, const uint8_t *bytes, size_t length)
{
    (void)hash;
    (void)bytes;
    (void)length;
}

void platter_hash_finish(hasher *hash, char text[SHA256_DIGITS + 1])
{
    (void)hash;
    text[0] = '\0';
}
#endif

#include "store/repeat.h"

#include "base/text.h"

void store_remove_instance(Store *store, const Digest *key)
{
    static const char *const statements[] = {
        "DELETE FROM block WHERE instance = ?",  "DELETE FROM instance_value WHERE instance = ?",
        "DELETE FROM saddle WHERE instance = ?", "DELETE FROM picture WHERE owner = ?",
        "DELETE FROM instance WHERE key = ?",
    };
    for (size_t k = 0; k < COUNT_OF(statements); k++)
        store_write(store, statements[k], BINDINGS(bind_text(key->hex)));
}

#define OF_INSTANCE(column) " IN (SELECT " column " FROM run WHERE instance = ?)"

long store_remove_runs(Store *store, const Digest *instance)
{
    static const char *const statements[] = {
        ("UPDATE shard SET complete = 0 WHERE experiment IN "
         "(SELECT experiment FROM member WHERE identity" OF_INSTANCE("identity") ")"),
        ("DELETE FROM member WHERE identity" OF_INSTANCE("identity")),
        ("DELETE FROM picture WHERE owner" OF_INSTANCE("identity")),
        ("DELETE FROM solution WHERE run" OF_INSTANCE("identity")),
        ("DELETE FROM history WHERE run" OF_INSTANCE("id")),
        ("DELETE FROM run_value WHERE run" OF_INSTANCE("id")),
        ("DELETE FROM method_history WHERE run" OF_INSTANCE("id")),
        "DELETE FROM run WHERE instance = ?",
    };
    const Binding key = bind_text(instance->hex);
    const long count = store_integer(store, "SELECT count(*) FROM run WHERE instance = ?", BINDINGS(key));
    for (size_t k = 0; k < COUNT_OF(statements); k++)
        store_write(store, statements[k], BINDINGS(key));
    return count;
}

long store_run_number(Store *store, const Digest *identity)
{
    return store_integer(store, "SELECT id FROM run WHERE identity = ? AND status != 'failed'",
                         BINDINGS(bind_text(identity->hex)));
}

long store_last_run_number(Store *store)
{
    return store_integer(store, "SELECT id FROM run WHERE status != 'failed' ORDER BY id DESC LIMIT 1", NO_BINDINGS);
}

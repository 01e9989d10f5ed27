/* Carries out what an experiment still lacks, on all cores. This process alone writes the database. */
#ifndef RUNNER_RUNNER_H
#define RUNNER_RUNNER_H

#include "store/results.h"

typedef struct {
    size_t total, computed, reused, skipped, failed;
} Tally;

/* The runner prints nothing: it tells its listener. */
typedef struct {
    void *context;
    void (*warn)(void *context, const char *message);
    /* Called for each finished run, with a line about it, and with NULL now and then. */
    void (*progress)(void *context, const Tally *tally, const char *finished);
} Listener;

typedef struct {
    int jobs;
    bool force;
    Shard shard;
    Listener listener;
} RunOptions;

/* A run that fails is counted and stored, and the sweep goes on. False for what stops the sweep: bad input, which is
 * found before any run begins, a store that cannot be written, or Ctrl-C. */
bool runner_run(const Experiment *experiment, Store *store, const RunOptions *options, Tally *tally, FbError *error);

bool shard_has(Shard shard, size_t instance);
/* The warnings that go with a run, or the reason that it is skipped; empty if there are none. */
void describe_warnings(const RunPlan *plan, char *text, size_t size);

#endif

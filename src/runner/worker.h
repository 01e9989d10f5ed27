/* A process that holds one instance at a time and carries out runs on it.
 *
 * Workers are processes, not threads, so that a crash costs one run and Ctrl-C need not wait for LAPACK. A worker that
 * is cloned shares its instance with the clone, page by page. They never touch the database. */
#ifndef RUNNER_WORKER_H
#define RUNNER_WORKER_H

#include "store/results.h"

#include <sys/types.h>

typedef struct {
    pid_t pid;
    int socket;
} Worker;

bool worker_spawn(Worker *worker, const Experiment *experiment, FbError *error);
/* The original must be idle. */
bool worker_clone(const Worker *original, Worker *clone);
/* Kills it if need be, and says how it ended. */
void worker_end(Worker *worker, char *ending, size_t size);

/* Each order is followed by its receipt, once the socket is readable. A worker that has died shows there. */

/* `known` and `saddle` are what the store has, or NULL. */
void worker_order_open(const Worker *worker, size_t instance, const InstanceRecord *known, const double *saddle);
void worker_order_run(const Worker *worker, const RunPlan *plan);

typedef struct {
    FbError error;
    bool is_new; /* the record, the notes and the saddle were worked out, and follow */
    size_t bytes;
    InstanceRecord record;
    Notes notes;
    double *saddle;
} Opened;

/* False if the worker died, or memory ran out, or on Ctrl-C. The arena gets what follows the receipt. */
bool worker_receive_opened(const Worker *worker, Arena *arena, Opened *opened);
bool worker_receive_result(const Worker *worker, Arena *arena, RunResult *result);

#endif

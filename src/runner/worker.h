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
} WorkerProcess;

bool worker_spawn(WorkerProcess *process, const Experiment *experiment, FbError *error);
/* The original must be idle. */
bool worker_clone(const WorkerProcess *original, WorkerProcess *clone);
/* Kills it if need be, and returns its wait status. */
int worker_end(WorkerProcess *process);

/* Each command is followed by its reply, once the socket is readable. A worker that has died shows there. */

/* `known` and `saddle` are what the store has, or NULL. */
void worker_send_open(const WorkerProcess *process, size_t instance, const InstanceRecord *known, const double *saddle);
/* `more` further runs are about to be sent, to be carried out in lockstep with it. Their results come in order. */
void worker_send_run(const WorkerProcess *process, const RunPlan *plan, size_t more);

/* Any number of these tell of the reference while an instance is opened. The last is `done`, and Opened follows it. */
typedef struct {
    bool done;
    long iteration;
    double residual;
} OpeningProgress;

typedef struct {
    FbError error;
    bool out_of_time; /* the error is that the reference reached its limit */
    bool is_new;      /* the record, the notes and the saddle were worked out, and follow */
    size_t bytes;
    InstanceRecord record;
    Notes notes;
    double *saddle;
} Opened;

/* False if the worker died, or memory ran out, or on Ctrl-C. The arena gets what follows the reply. */
bool worker_receive_progress(const WorkerProcess *process, OpeningProgress *progress);
bool worker_receive_opened(const WorkerProcess *process, Arena *arena, Opened *opened);
/* For a provisional plan this comes first, and a result follows only if the outcome is still to run. */
bool worker_receive_settled(const WorkerProcess *process, RunPlan *plan);
bool worker_receive_result(const WorkerProcess *process, Arena *arena, RunResult *result);

#endif

/* The one loop that runs every method: it times, measures and stops. */
#ifndef MODEL_DRIVER_H
#define MODEL_DRIVER_H

#include "model/history.h"
#include "model/instance.h"

typedef enum { RUN_DONE, RUN_DIVERGED, RUN_TIME_LIMIT, RUN_FAILED } RunStatus;
extern const char *const run_status_names[];

/* The settings that every method has. */
typedef struct {
    int iterations;
    int record;        /* see RECORD_LOG */
    double time_limit; /* NaN for none */
    double subtol;
    int interior_point;
} RunSettings;

/* A configured method. It holds no pointers but setup.facts, so it can be sent to another process. */
typedef struct {
    RunSettings settings;
    FbSetup setup;
    _Alignas(max_align_t) unsigned char state[FB_MAX_STATE];
} RunRequest;

typedef struct {
    RunStatus status;
    char stop_reason[FB_REASON_SIZE];
    char no_bound[FB_REASON_SIZE]; /* why a run inside the hypotheses carries none */
    long iterations, missed;
    double seconds;
    double worst_slack; /* of the method's own check; NaN without one */
    long worst_slack_at, first_failure_at;
    Notes notes;
    size_t row_count;
    Row *rows;
} RunResult;

/* The arena gets the rows and pictures. Whatever goes wrong is in the result's status. */
void driver_run(Instance *instance, const FbMethod *method, const RunRequest *request, Arena *arena, RunResult *result);

#endif

/* The penalty schedules of ZXL: Zhang, Xia and Li, "Faster Lagrangian-based methods: a unified prediction-correction
 * framework". A schedule that fits at its first step fits at every later one. */
#ifndef METHODS_SCHEDULE_H
#define METHODS_SCHEDULE_H

#include <flagbench/method.h>

typedef struct {
    double beta0, slope;
} Schedule;

/* The table rows for a field `schedule`. */
#define SCHEDULE_PARAMETERS(Struct)                                                          \
    {.name = "beta0",                                                                        \
     .offset = offsetof(Struct, schedule.beta0),                                             \
     .type = FB_POSITIVE,                                                                    \
     .help = "first penalty; by default chosen so that the schedule fits"},                  \
    {                                                                                        \
        .name = "slope", .offset = offsetof(Struct, schedule.slope), .type = FB_NONNEGATIVE, \
        .help = "growth of the schedule each iteration; by default the most that fits"       \
    }

/* beta_k = beta0 + k slope. It fits the modulus s if beta_k (beta_k + s) >= beta_{k+1}^2. */
typedef struct {
    double s;
    bool cubic; /* also beta_k^3/(beta_k + s) <= beta_{k-1}^2 */
    double least_beta0;
} Rising;

double rising_at(Schedule schedule, long k);
bool rising_fits(Schedule schedule, Rising condition);
void rising_defaults(Schedule *schedule, Rising condition, const FbSetup *setup);
/* Each `configure` fills in the defaults and states the hypotheses. */
void rising_configure(Schedule *schedule, Rising condition, FbSetup *setup);
void constant_configure(Schedule *schedule, FbSetup *setup);

/* omega_k = 1/beta_k = 1/beta0 + k slope.
 * It fits if omega_k^2 + s omega_k >= omega_{k+1}^2 + (1 - alpha) s omega_{k+1}. */
double falling_at(Schedule schedule, long k);
/* s = lambda_min(AA')/(lambda_max(Q) + ridge) of the last block, or 0 if that is not smooth. */
double falling_modulus(const FbSetup *setup);
void require_smooth_last_block(FbSetup *setup);
/* Without a smooth last block the default slope is 0. */
void falling_defaults(Schedule *schedule, double alpha, const FbSetup *setup);
void require_falling(Schedule schedule, double alpha, FbSetup *setup);

/* The order of convergence that the weights give. */
double schedule_order(Schedule schedule);

#endif

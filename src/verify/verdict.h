/* Holds a history to its theorem's bounds. */
#ifndef VERIFY_VERDICT_H
#define VERIFY_VERDICT_H

#include "model/driver.h"
#include "model/evidence.h"

typedef enum {
    VERDICT_HOLDS,
    VERDICT_VIOLATED,
    VERDICT_OUTSIDE,
    VERDICT_NO_BOUND,
    VERDICT_NONE,
    VERDICT_COUNT
} Verdict;
/* VERDICT_NONE, for a failed run or an uncertified reference, has the empty name. */
extern const char *const verdict_names[VERDICT_COUNT + 1];

typedef struct {
    Verdict verdict;
    /* If it holds, where measured/bound is largest; if it is violated, the first violation. `column` is NO_COLUMN if
     * everything is within rounding, or if the violation is a divergence or a failure of the method's own check. */
    Column column;
    long iteration;
    double measured, bound, ratio;
} Judgement;

Judgement judge(const Evidence *evidence, const Row *rows, size_t count);
/* The same for a run that has just ended. */
Judgement judge_result(const Reference *reference, const FbSetup *setup, const RunResult *result);

/* How far rounding and the reference's error can carry a measurement, at that iteration. */
double allowance(const Evidence *evidence, FloorKind kind, double iteration);

#endif

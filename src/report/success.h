/* When a run counts as having solved its problem, for profiles, heat maps and tables. */
#ifndef REPORT_SUCCESS_H
#define REPORT_SUCCESS_H

#include "store/catalog.h"

typedef struct {
    double iterations, seconds; /* infinite if the tolerance is never met */
} Cost;

/* At the first recorded row that meets the test, at the output or the last iterate. A tolerance below what the
 * reference can resolve is never met. */
Cost cost_to_reach(const RunRecord *record, const History *history, double tolerance, bool last);
/* The test in words, for a tolerance given as text. */
void describe_success(const char *tolerance, char *text, size_t size);

#endif

/* `flagbench verify`: the chosen runs' stored histories against their theorems. */
#ifndef VERIFY_VERIFY_H
#define VERIFY_VERIFY_H

#include "base/table.h"
#include "store/catalog.h"
#include "verify/verdict.h"

typedef struct {
    long of[VERDICT_COUNT];
    long as_expected; /* violations in sections that expect one */
    long unmet;       /* runs that were expected to violate their bound, and did not */
} VerdictCounts;

void verdict_count(VerdictCounts *counts, Verdict verdict, bool expects_violation);
bool verdicts_pass(const VerdictCounts *counts);
/* One line. */
void verdicts_print(const VerdictCounts *counts, FILE *out);
/* From the verdicts that were stored with the runs, without reading a history. */
VerdictCounts verdicts_stored(Store *store);

/* CSV and JSON have a row for each run; the other formats have one for each series. */
bool verify_runs(Store *store, Format format, FILE *out, VerdictCounts *counts, FbError *error);

/* In words: the worst ratio, the first violation, or why there is no bound. */
void describe_judgement(const RunRecord *record, const Judgement *judgement, char *text, size_t size);

#endif

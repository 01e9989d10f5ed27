/* The chosen runs as tables. */
#ifndef REPORT_TABLES_H
#define REPORT_TABLES_H

#include "base/table.h"
#include "store/catalog.h"

/* CSV with a row for each recorded iteration, and with a row for each run. */
bool export_histories(Store *store, FILE *out, FbError *error);
bool export_runs(Store *store, FILE *out, FbError *error);

/* What `run` ends with: final values, as medians over seeds. */
bool write_summary(Store *store, FILE *out, FbError *error);

enum { MOST_ACCURACIES = 16 };

typedef struct {
    double accuracy[MOST_ACCURACIES];
    size_t count;
    bool by_seconds; /* the best setting is the fastest, not the one with fewest iterations */
    bool last;
    Format format;
} CostQuery;

/* `flagbench table`: what the best setting of each method takes to reach each accuracy. */
bool write_costs(Store *store, const CostQuery *query, FILE *out, FbError *error);

#endif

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

#endif

#include "report/success.h"

#include "base/text.h"

#include <math.h>

Cost cost_to_reach(const RunRecord *record, const History *history, double tolerance, bool last)
{
    const double gap = tolerance * fmax(1, fabs(record->optimum)), feasibility = tolerance * fmax(1, record->b_norm);
    const bool resolvable = gap >= record->evidence.floor[FLOOR_GAP];
    for (const Row *row = history->rows; resolvable && row && row < history->rows + history->count; row++)
        if (fabs(row->value[last ? COLUMN_LAST_GAP : COLUMN_GAP]) <= gap &&
            row->value[last ? COLUMN_LAST_FEASIBILITY : COLUMN_FEASIBILITY] <= feasibility)
            return (Cost){row->value[COLUMN_ITERATION], row->value[COLUMN_SECONDS]};
    return (Cost){INFINITY, INFINITY};
}

void describe_success(const char *tolerance, char *text, size_t size)
{
    text_append(text, size,
                "Solved: |gap| \u2264 %s \u00b7 max(1, |optimum|) and feasibility \u2264 %s \u00b7 max(1, |b|).",
                tolerance, tolerance);
}

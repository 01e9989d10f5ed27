#include "model/history.h"

#include "base/text.h"

#include <math.h>

enum { ROWS_PER_DECADE = 50 };

#define AS_NAME(id, name) [COLUMN_##id] = (name),
const char *const column_names[COLUMN_COUNT + 1] = {HISTORY_COLUMNS(AS_NAME) NULL};

const Quantity quantities[] = {
    {COLUMN_GAP, COLUMN_GAP_BOUND, COLUMN_LAST_GAP, FLOOR_GAP, "|objective \u2212 optimum|"},
    {COLUMN_FEASIBILITY, COLUMN_FEASIBILITY_BOUND, COLUMN_LAST_FEASIBILITY, FLOOR_FEASIBILITY, "feasibility violation"},
    {COLUMN_LAGRANGIAN_GAP, COLUMN_LAGRANGIAN_GAP_BOUND, NO_COLUMN, FLOOR_GAP, "Lagrangian gap"},
    {COLUMN_DISTANCE, COLUMN_DISTANCE_BOUND, COLUMN_LAST_DISTANCE, FLOOR_DISTANCE, "distance to the solution"},
    {COLUMN_LAST_DISTANCE, COLUMN_LAST_DISTANCE_BOUND, COLUMN_LAST_DISTANCE, FLOOR_DISTANCE,
     "distance to the solution, last iterate"},
    {COLUMN_LAST_GAP, NO_COLUMN, COLUMN_LAST_GAP, FLOOR_GAP, "|objective \u2212 optimum|, last iterate"},
    {COLUMN_LAST_FEASIBILITY, NO_COLUMN, COLUMN_LAST_FEASIBILITY, FLOOR_FEASIBILITY,
     "feasibility violation, last iterate"},
    {COLUMN_REDUCED_GAP, NO_COLUMN, COLUMN_LAST_REDUCED_GAP, FLOOR_GAP, "gap, block 1 eliminated"},
    {COLUMN_LAST_REDUCED_GAP, NO_COLUMN, COLUMN_LAST_REDUCED_GAP, FLOOR_GAP, "gap, block 1 eliminated, last iterate"},
    {COLUMN_OBJECTIVE, NO_COLUMN, COLUMN_LAST_OBJECTIVE, FLOOR_NONE, "objective"},
    {COLUMN_LAST_OBJECTIVE, NO_COLUMN, COLUMN_LAST_OBJECTIVE, FLOOR_NONE, "objective, last iterate"},
    {NO_COLUMN, NO_COLUMN, NO_COLUMN, FLOOR_NONE, NULL},
};

const Quantity *quantity_of(Column column)
{
    for (const Quantity *quantity = quantities; quantity->column != NO_COLUMN; quantity++)
        if (quantity->column == column)
            return quantity;
    return NULL;
}

const Quantity *quantity_named(const char *name)
{
    const int column = text_index(column_names, name);
    return column < 0 ? NULL : quantity_of((Column)column);
}

long record_next(long rule, long iteration)
{
    if (rule != RECORD_LOG)
        return (iteration / rule + 1) * rule;
    long next = 1;
    for (int step = iteration > 0 ? (int)(ROWS_PER_DECADE * log10((double)iteration)) : 0; next <= iteration; step++)
        next = lround(pow(10, (double)step / ROWS_PER_DECADE));
    return next;
}

long record_count(long rule, long iterations)
{
    if (rule != RECORD_LOG)
        return (iterations + rule - 1) / rule;
    return ROWS_PER_DECADE * (long)(log10((double)iterations) + 1);
}

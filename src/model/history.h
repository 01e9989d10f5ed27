/* A run's history: one row for each recorded iteration. NaN stands for what does not apply. */
#ifndef MODEL_HISTORY_H
#define MODEL_HISTORY_H

#include <stdbool.h>

/* In the order of the export, which only ever grows at its end. */
// clang-format off
#define HISTORY_COLUMNS(X) \
    X(ITERATION, "iteration") \
    X(SECONDS, "seconds") \
    X(OBJECTIVE, "objective") \
    X(GAP, "gap") \
    X(FEASIBILITY, "feasibility") \
    X(LAGRANGIAN_GAP, "lagrangian_gap") \
    X(DISTANCE, "distance") \
    X(LAST_OBJECTIVE, "last_objective") \
    X(LAST_GAP, "last_gap") \
    X(LAST_FEASIBILITY, "last_feasibility") \
    X(GAP_BOUND, "gap_bound") \
    X(FEASIBILITY_BOUND, "feasibility_bound") \
    X(LAGRANGIAN_GAP_BOUND, "lagrangian_gap_bound") \
    X(DISTANCE_BOUND, "distance_bound") \
    X(LAST_DISTANCE, "last_distance") \
    X(LAST_DISTANCE_BOUND, "last_distance_bound") \
    X(REDUCED_GAP, "reduced_gap") \
    X(LAST_REDUCED_GAP, "last_reduced_gap")
// clang-format on

#define AS_COLUMN(id, name) COLUMN_##id,
typedef enum { HISTORY_COLUMNS(AS_COLUMN) COLUMN_COUNT, NO_COLUMN = COLUMN_COUNT } Column;
#undef AS_COLUMN

extern const char *const column_names[COLUMN_COUNT + 1];

typedef struct {
    double value[COLUMN_COUNT];
} Row;

typedef enum { FLOOR_NONE, FLOOR_GAP, FLOOR_FEASIBILITY, FLOOR_DISTANCE, FLOOR_COUNT } FloorKind;

/* A column that can be drawn, fitted or held to a bound. */
typedef struct {
    Column column, bound, last; /* `last` is the same quantity at the last iterate */
    FloorKind floor;
    const char *caption;
} Quantity;

/* Ends with NO_COLUMN. */
extern const Quantity quantities[];
const Quantity *quantity_of(Column column);
const Quantity *quantity_named(const char *name);

/* A recording rule is a stride K >= 1, or this. */
enum { RECORD_LOG = 0 };

long record_next(long rule, long iteration);
/* How many rows a run of that length keeps, with the final one. */
long record_count(long rule, long iterations);

#endif

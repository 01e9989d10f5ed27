/* Tables for people and for programs. Long ones are written in stretches, so memory does not grow with them. */
#ifndef BASE_TABLE_H
#define BASE_TABLE_H

#include "base/arena.h"

#include <stdio.h>

/* HTML is for the report, and has no name on the command line. */
typedef enum { FORMAT_TEXT, FORMAT_CSV, FORMAT_JSON, FORMAT_MARKDOWN, FORMAT_LATEX, FORMAT_HTML } Format;
extern const char *const format_names[];

enum { MOST_TABLE_COLUMNS = 48 };

typedef struct {
    const char *name;
    bool numeric; /* aligned right, and bare in JSON, where an empty cell is null */
} TableColumn;

typedef struct {
    FILE *out;
    Format format;
    const TableColumn *columns; /* ends with a NULL name */
    size_t column_count, width[MOST_TABLE_COLUMNS];
    Arena arena;
    const char **cells;
    size_t cell_count, rows_written;
} Table;

void table_begin(Table *table, FILE *out, Format format, const TableColumn *columns);
/* Cells fill the rows from left to right. */
void table_text(Table *table, const char *text);
FB_PRINTF(2) void table_printf(Table *table, const char *format, ...);
/* Empty for NaN. In CSV and JSON it reads back exactly; elsewhere it has that many digits. */
void table_number(Table *table, double number, int digits);
bool table_end(Table *table, FbError *error);

#endif

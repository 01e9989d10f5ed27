/* A file is read as words first. Only if that fails is it read by columns, which allows spaces in names. */
#include "formats/mps.h"

#include "base/error.h"
#include "base/text.h"
#include "formats/name_table.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_FIELDS = 6, LONGEST_FIXED_LINE = 128 };
/* The format's custom: a bound of this size is no bound. */
static const double INFINITE = 1e20;

typedef enum {
    NAME,
    OBJSENSE,
    OBJNAME,
    ROWS,
    COLUMNS,
    RHS,
    RANGES,
    BOUNDS,
    QUADOBJ,
    QMATRIX,
    QSECTION,
    ENDATA,
    NO_SECTION
} Section;
static const char *const section_names[] = {"NAME",   "OBJSENSE", "OBJNAME", "ROWS",     "COLUMNS", "RHS", "RANGES",
                                            "BOUNDS", "QUADOBJ",  "QMATRIX", "QSECTION", "ENDATA",  NULL};

typedef struct {
    char type;
    int index;         /* in A; -1 for a free row */
    double rhs, range; /* NaN until given */
} RowData;

typedef struct {
    double cost, lower, upper; /* `cost` and `lower` are NaN until given */
} ColumnData;

typedef struct {
    int row, col;
    double value;
    long line;
} Coefficient;

typedef struct {
    Coefficient *items;
    size_t count;
} Coefficients;

typedef struct {
    TextFile file;
    FbError *error;
    Arena arena;
    bool by_columns, maximise, q_is_full;
    Section section;
    const char *objective_name, *set_name[NO_SECTION];
    int objective; /* its row's number, or -1 */
    NameTable row_names, column_names;
    RowData *rows;
    ColumnData *columns;
    size_t row_count, column_count, constraint_count;
    Coefficients a, q;
} Reader;

#define REFUSE(r, ...) text_file_refuse(&(r)->file, (r)->error, __VA_ARGS__)

static bool find(Reader *r, const NameTable *table, const char *name, int *index)
{
    *index = name_table_find(table, name);
    return *index >= 0 || REFUSE(r, "there is no %s named '%.60s'", table == &r->row_names ? "row" : "column", name);
}

static bool add_coefficient(Reader *r, Coefficients *list, int row, int col, double value)
{
    Coefficient *item = ARENA_PUSH(&r->arena, list->items, list->count);
    if (item)
        *item = (Coefficient){row, col, value, r->file.line};
    return item || error_no_memory(r->error);
}

static bool set_once(Reader *r, double *field, double value, const char *what, const char *name)
{
    if (!isnan(*field))
        return REFUSE(r, "the %s of '%.60s' is given twice", what, name);
    *field = value;
    return true;
}

static bool read_sense(Reader *r, const char *word)
{
    r->maximise = text_starts(word, "MAX");
    return r->maximise || text_starts(word, "MIN") || REFUSE(r, "OBJSENSE is MIN or MAX, not '%.40s'", word);
}

static bool read_row(Reader *r, char **field, size_t count)
{
    const char type = (char)toupper((unsigned char)field[0][0]);
    if (count != 2 || field[0][1] || !strchr("NLGE", type))
        return REFUSE(r, "expected a row's type (N, L, G or E) and its name");
    if (name_table_find(&r->row_names, field[1]) >= 0)
        return REFUSE(r, "the row '%.60s' is declared twice", field[1]);
    const int index = name_table_add(&r->row_names, &r->arena, field[1]);
    RowData *row = index >= 0 ? ARENA_PUSH(&r->arena, r->rows, r->row_count) : NULL;
    if (!row)
        return error_no_memory(r->error);
    *row = (RowData){type, type == 'N' ? -1 : (int)r->constraint_count++, NAN, NAN};
    if (type == 'N' && r->objective < 0 && (!r->objective_name || strcmp(r->objective_name, field[1]) == 0))
        r->objective = index;
    return true;
}

static bool read_column(Reader *r, char **field, size_t count)
{
    if (count >= 3 &&
        (text_same(field[1], "'MARKER'") || text_same(field[1], "\"MARKER\"") || text_same(field[2], "'INTORG'")))
        return REFUSE(r, "this marker declares integer variables; only continuous problems can be solved");
    if (count != 3 && count != 5)
        return REFUSE(r, "expected a column's name, then one or two pairs of a row and a value");
    int col = name_table_find(&r->column_names, field[0]);
    if (col < 0) {
        col = name_table_add(&r->column_names, &r->arena, field[0]);
        ColumnData *column = col >= 0 ? ARENA_PUSH(&r->arena, r->columns, r->column_count) : NULL;
        if (!column)
            return error_no_memory(r->error);
        *column = (ColumnData){NAN, NAN, INFINITY};
    }
    for (size_t k = 1; k < count; k += 2) {
        int row = 0;
        double value = 0;
        if (!find(r, &r->row_names, field[k], &row) ||
            !text_file_number(&r->file, field[k + 1], false, &value, r->error))
            return false;
        if (row == r->objective && !set_once(r, &r->columns[col].cost, value, "cost", field[0]))
            return false;
        if (r->rows[row].index >= 0 && !add_coefficient(r, &r->a, r->rows[row].index, col, value))
            return false;
    }
    return true;
}

/* A section may hold several named sets, of which the first is the problem's. */
static bool is_first_set(Reader *r, const char *name)
{
    const char **first = &r->set_name[r->section];
    if (!*first)
        *first = arena_string(&r->arena, name);
    return !*first || strcmp(*first, name) == 0;
}

static double widened(double bound) { return fabs(bound) >= INFINITE ? copysign(INFINITY, bound) : bound; }

static bool read_right_side(Reader *r, char **field, size_t count)
{
    if (count < 2 || count > 5)
        return REFUSE(r, "expected a set's name, then one or two pairs of a row and a value");
    const bool used = count % 2 == 0 || is_first_set(r, field[0]);
    for (size_t k = count % 2; k < count; k += 2) {
        int row = 0;
        double value = 0;
        if (!find(r, &r->row_names, field[k], &row) ||
            !text_file_number(&r->file, field[k + 1], row != r->objective, &value, r->error))
            return false;
        double *target = r->section == RHS ? &r->rows[row].rhs : &r->rows[row].range;
        if (used && !set_once(r, target, row == r->objective ? value : widened(value),
                              r->section == RHS ? "right-hand side" : "range", field[k]))
            return false;
    }
    return true;
}

static bool read_bound(Reader *r, char **field, size_t count)
{
    enum { LO, UP, FX, FR, MI, PL };
    const int type =
        text_index((const char *[]){"LO", "UP", "FX", "FR", "MI", "PL", "BV", "LI", "UI", "SC", NULL}, field[0]);
    if (type > PL)
        return REFUSE(r, "the bound type %s declares %s variable; only continuous problems can be solved", field[0],
                      text_same(field[0], "SC") ? "a semi-continuous" : "an integer");
    const size_t least = type <= FX ? 3 : 2;
    if (type < 0 || count < least || count > 4)
        return REFUSE(r, "expected a bound's type (LO, UP, FX, FR, MI or PL), a set's name, a column and, for the "
                         "first three, a value");
    const bool has_set = count > least;
    int col = 0;
    double value = 0;
    if (!find(r, &r->column_names, field[1 + has_set], &col) ||
        (type <= FX && !text_file_number(&r->file, field[count - 1], true, &value, r->error)))
        return false;
    if (has_set && !is_first_set(r, field[1]))
        return true;
    ColumnData *column = &r->columns[col];
    if (type == LO || type == FX || type == FR || type == MI)
        column->lower = type <= FX ? widened(value) : -INFINITY;
    if (type == UP || type == FX || type == FR || type == PL)
        column->upper = type <= FX ? widened(value) : INFINITY;
    return true;
}

static bool read_quadratic(Reader *r, char **field, size_t count)
{
    int first = 0;
    if (count != 3 && count != 5)
        return REFUSE(r, "expected two columns and a value");
    r->q_is_full = r->section == QMATRIX;
    for (size_t k = 1; k < count; k += 2) {
        int second = 0;
        double value = 0;
        if (!find(r, &r->column_names, field[0], &first) || !find(r, &r->column_names, field[k], &second) ||
            !text_file_number(&r->file, field[k + 1], false, &value, r->error) ||
            !add_coefficient(r, &r->q, first, second, value))
            return false;
    }
    return true;
}

static bool read_data(Reader *r, char **field, size_t count)
{
    switch (r->section) {
    case OBJSENSE:
        return read_sense(r, field[0]);
    case OBJNAME:
        return (r->objective_name = arena_string(&r->arena, field[0])) || error_no_memory(r->error);
    case ROWS:
        return read_row(r, field, count);
    case COLUMNS:
        return read_column(r, field, count);
    case RHS:
    case RANGES:
        return read_right_side(r, field, count);
    case BOUNDS:
        return read_bound(r, field, count);
    case QUADOBJ:
    case QMATRIX:
    case QSECTION:
        return read_quadratic(r, field, count);
    default:
        return REFUSE(r, "expected a section such as NAME or ROWS, not '%.40s'", field[0]);
    }
}

/* The non-empty fields, copied into `buffer`; 0 if anything stands between them. */
static size_t cut_columns(const char *line, char buffer[MOST_FIELDS][LONGEST_FIXED_LINE], char **field)
{
    static const struct {
        size_t first, end;
    } span[MOST_FIELDS] = {{1, 3}, {4, 12}, {14, 22}, {24, 37}, {39, 47}, {49, 72}};
    const size_t length = strlen(line);
    size_t count = 0;
    for (size_t k = 0, done = 0; k < MOST_FIELDS && done < length; done = span[k++].end) {
        const size_t first = span[k].first < length ? span[k].first : length;
        if (strspn(line + done, " ") < first - done)
            return 0;
        buffer[k][0] = '\0';
        text_append(buffer[k], LONGEST_FIXED_LINE, "%.*s", (int)(span[k].end - span[k].first), line + first);
        field[count] = text_trim(buffer[k]);
        count += *field[count] != '\0';
    }
    return count;
}

/* A keyword starts a section unless the line has the shape of data, for a set may well be named RHS. */
static Section section_of(const Reader *r, char **word, size_t count, bool indented)
{
    const int index = text_index(section_names, word[0]);
    const bool takes_argument = index == OBJSENSE || index == OBJNAME || index == QSECTION || index == QMATRIX;
    if (index == NAME)
        return r->section == NO_SECTION || (r->section < ROWS && !indented) ? NAME : NO_SECTION;
    return index >= 0 && count <= (takes_argument ? 2 : 1) ? (Section)index : NO_SECTION;
}

static bool read_line(Reader *r, char *line)
{
    char buffer[MOST_FIELDS][LONGEST_FIXED_LINE], *field[MOST_FIELDS], *word[MOST_FIELDS];
    const bool indented = isspace((unsigned char)*line);
    const size_t field_count = r->by_columns ? cut_columns(line, buffer, field) : 0;
    size_t count = split_words(line, word, MOST_FIELDS);
    if (count == 0 || (word[0][0] == '*' && (!indented || !word[0][1])) || (word[0][0] == '#' && !indented))
        return true;
    for (size_t k = 2; k < count && k < MOST_FIELDS; k++)
        if (word[k][0] == '$' && name_table_find(&r->row_names, word[k]) < 0 &&
            name_table_find(&r->column_names, word[k]) < 0)
            count = k; /* a comment */

    const Section section = section_of(r, word, count, indented);
    if (section == NO_SECTION) {
        static const char *const unsupported[] = {"SOS",      "QCMATRIX", "CSECTION", "INDICATORS", "LAZYCONS",
                                                  "USERCUTS", "GENCONS",  "PWLOBJ",   NULL};
        if (!indented && count <= 2 && text_index(unsupported, word[0]) >= 0)
            return REFUSE(r, "the section %s is beyond a quadratic objective with linear constraints", word[0]);
        if (count == 1 && r->section >= ROWS && r->section != NO_SECTION) {
            Suggestion suggestion = {.typed = word[0]};
            suggestion_offer_all(&suggestion, section_names);
            return REFUSE(r, "'%.40s' is not a section%s", word[0], suggestion_hint(&suggestion));
        }
        return field_count ? read_data(r, field, field_count) : read_data(r, word, count);
    }
    r->section = section;
    if (section >= QUADOBJ && count == 2 && name_table_find(&r->row_names, word[1]) != r->objective)
        return REFUSE(r, "the row '%.60s' is quadratic; only the objective may be", word[1]);
    return count != 2 || (section != OBJSENSE && section != OBJNAME) || read_data(r, word + 1, 1);
}

static int compare_positions(const void *a, const void *b)
{
    const Coefficient *x = a, *y = b;
    return x->row != y->row ? (x->row > y->row) - (x->row < y->row) : (x->col > y->col) - (x->col < y->col);
}

static bool sort_without_repeats(Reader *r, Coefficients *list)
{
    if (list->count > 1)
        qsort(list->items, list->count, sizeof *list->items, compare_positions);
    for (size_t k = 1; k < list->count; k++) {
        const Coefficient *item = &list->items[k];
        if (compare_positions(item, item - 1) == 0)
            return refuse_at(r->error, r->file.path, item->line > item[-1].line ? item->line : item[-1].line,
                             "an entry of the column '%.60s' is given twice", r->column_names.names[item->col]);
    }
    return true;
}

/* QMATRIX lists both triangles. QUADOBJ lists one, so finding both there leaves it open whether they add up. */
static bool symmetrise(Reader *r, Triplets *triplets, double sign)
{
    for (size_t k = 0; k < r->q.count; k++) {
        const Coefficient *item = &r->q.items[k], key = {.row = item->col, .col = item->row};
        const Coefficient *mirror =
            item->row == item->col ? item : bsearch(&key, r->q.items, r->q.count, sizeof key, compare_positions);
        const char *first = r->column_names.names[item->row], *second = r->column_names.names[item->col];
        if (r->q_is_full && item->value != (mirror ? mirror->value : 0))
            return refuse_at(r->error, r->file.path, item->line,
                             "QMATRIX is not symmetric at '%.60s' and '%.60s'; for one triangle, use QUADOBJ", first,
                             second);
        if (!r->q_is_full && mirror && mirror != item)
            return refuse_at(r->error, r->file.path, item->line > mirror->line ? item->line : mirror->line,
                             "'%.60s' and '%.60s' are listed in both orders; for both triangles, use QMATRIX", first,
                             second);
        triplets_add(triplets, (size_t)item->row, (size_t)item->col, sign * item->value);
        if (!mirror)
            triplets_add(triplets, (size_t)item->col, (size_t)item->row, sign * item->value);
    }
    return true;
}

static void set_row_bounds(const RowData *row, double *lower, double *upper)
{
    const double rhs = isnan(row->rhs) ? 0 : row->rhs;
    const double width = !isnan(row->range) ? fabs(row->range) : row->type == 'E' ? 0 : INFINITY;
    const bool rises = row->type == 'G' || (row->type == 'E' && !(row->range < 0));
    *lower = rises ? rhs : isinf(width) ? -INFINITY : rhs - width;
    *upper = !rises ? rhs : isinf(width) ? INFINITY : rhs + width;
}

static bool assemble(Reader *r, Arena *arena, QuadraticProgram *p)
{
    const size_t n = r->column_count, m = r->constraint_count;
    const double sign = r->maximise ? -1 : 1;
    Triplets a = {0}, q = {0};
    if (!sort_without_repeats(r, &r->a) || !sort_without_repeats(r, &r->q) || !symmetrise(r, &q, sign)) {
        triplets_free(&q);
        return false;
    }
    for (size_t k = 0; k < r->a.count; k++)
        triplets_add(&a, (size_t)r->a.items[k].row, (size_t)r->a.items[k].col, r->a.items[k].value);
    *p = (QuadraticProgram){.A = triplets_finish(&a, arena, m, n),
                            .Q = triplets_finish(&q, arena, n, n),
                            .c = arena_doubles(arena, n),
                            .lower = arena_doubles(arena, n),
                            .upper = arena_doubles(arena, n),
                            .row_lower = arena_doubles(arena, m),
                            .row_upper = arena_doubles(arena, m),
                            .negated = r->maximise};
    if (arena->failed)
        return error_no_memory(r->error);
    for (size_t j = 0; j < n; j++) {
        const ColumnData *column = &r->columns[j];
        p->c[j] = isnan(column->cost) ? 0 : sign * column->cost;
        p->upper[j] = column->upper;
        p->lower[j] = !isnan(column->lower) ? column->lower : column->upper < 0 ? -INFINITY : 0;
        if (p->lower[j] > p->upper[j])
            return refuse_at(r->error, r->file.path, 0, "the problem is infeasible: '%.60s' has the bounds %g and %g",
                             r->column_names.names[j], p->lower[j], p->upper[j]);
    }
    for (size_t i = 0; i < r->row_count; i++)
        if (r->rows[i].index >= 0)
            set_row_bounds(&r->rows[i], &p->row_lower[r->rows[i].index], &p->row_upper[r->rows[i].index]);
        else if ((int)i == r->objective && !isnan(r->rows[i].rhs))
            p->constant = -sign * r->rows[i].rhs;
    return true;
}

static bool read_file(Reader *r)
{
    r->file.next = arena_string(&r->arena, r->file.next);
    if (!r->file.next)
        return error_no_memory(r->error);
    for (char *line = NULL; r->section != ENDATA && (line = text_file_line(&r->file)) != NULL;)
        if (!read_line(r, line))
            return false;
    if (r->section != ENDATA)
        return REFUSE(r, "the file ends without ENDATA, so it may be cut short");
    if (r->objective_name && r->objective < 0)
        return REFUSE(r, "OBJNAME names '%.60s', which is no row of type N after it", r->objective_name);
    return r->column_count > 0 || REFUSE(r, "the problem has no columns");
}

bool mps_parse(const TextFile *file, Arena *arena, QuadraticProgram *program, FbError *error)
{
    FbError fixed_error;
    Reader by_words = {.file = *file, .error = error, .section = NO_SECTION, .objective = -1}, by_columns = by_words;
    by_columns.by_columns = true;
    by_columns.error = &fixed_error;

    Reader *reader = read_file(&by_words) ? &by_words : read_file(&by_columns) ? &by_columns : NULL;
    /* The reading that got further knows better what is wrong. */
    if (!reader && by_columns.file.line > by_words.file.line)
        *error = fixed_error;
    by_columns.error = error;
    const bool ok = reader && assemble(reader, arena, program);
    arena_free(&by_words.arena);
    arena_free(&by_columns.arena);
    return ok;
}

#include "formats/csv.h"

#include "base/error.h"
#include "base/system.h"
#include "base/text.h"

#include <ctype.h>
#include <string.h>

enum { SNIFFED_LINES = 30, LONGEST_NUMBER = 400 };

static const char *next_line(const char *line)
{
    const char *end = line + strcspn(line, "\n");
    return *end ? end + 1 : end;
}

/* The space tells it from a spreadsheet's error value, such as #DIV/0!, whose row must not vanish. */
static bool is_comment(const char *line)
{
    line += strspn(line, " \t");
    return line[0] == '#' && strchr(" \n", line[1]);
}

/* A tab or semicolon wins over a comma, which beside them is a decimal mark; but only if most lines have one. */
static char sniff_separator(const char *text)
{
    static const char candidates[] = "\t;|,";
    size_t lines = 0, having[sizeof candidates] = {0};
    for (const char *line = text; *line && lines < SNIFFED_LINES; line = next_line(line)) {
        bool quoted = false, seen[sizeof candidates] = {false};
        const char *start = line + strspn(line, " \t"), *end = line + strcspn(line, "\n");
        if (start == end || is_comment(start))
            continue;
        while (isspace((unsigned char)end[-1]))
            end--;
        for (const char *c = start; c < end; c++) {
            const char *candidate = strchr(candidates, *c);
            quoted ^= *c == '"';
            if (candidate && !quoted && !(*c == '\t' && strchr(",;", c[-1])))
                seen[candidate - candidates] = true;
        }
        lines++;
        for (size_t k = 0; candidates[k]; k++)
            having[k] += seen[k];
    }
    for (size_t k = 0; candidates[k]; k++)
        if (2 * having[k] > lines)
            return candidates[k];
    return ',';
}

/* Cuts the next cell out of the text, in place. *ended tells whether it was its row's last. */
static char *cut_cell(TextFile *file, char separator, bool *ended, FbError *error)
{
    char *in = file->next + strspn(file->next, separator == '\t' ? " " : " \t"), *cell = in, *out = in;
    bool quoted = *in == '"';
    const long opened = file->line;
    for (in += quoted; *in && (quoted || (*in != separator && *in != '\n')); in++) {
        file->line += *in == '\n';
        if (quoted && *in == '"' && *++in != '"') {
            quoted = false;
            in--;
        } else {
            *out++ = *in;
        }
    }
    if (quoted) {
        refuse_at(error, file->path, opened, "a quotation mark is never closed");
        return NULL;
    }
    *ended = *in != separator;
    file->next = *in ? in + 1 : in;
    *out = '\0';
    return text_trim(cell);
}

static size_t filled_width(const CsvRow *row)
{
    size_t width = row->count;
    while (width > 0 && !*row->cells[width - 1])
        width--;
    return width;
}

static bool read_rows(TextFile *file, Arena *arena, Csv *csv, FbError *error)
{
    size_t most_cells = 1;
    for (const char *c = file->next; *c; c++)
        most_cells += *c == csv->separator || *c == '\n';
    if (!memory_allows(24 * (double)most_cells, "the table", error))
        return error_prefix(error, "%s: ", file->path);
    char **cells = ARENA_NEW(arena, char *, most_cells);
    while (cells && *file->next) {
        if (is_comment(file->next)) {
            text_file_line(file);
            continue;
        }
        CsvRow row = {cells, 0, ++file->line};
        for (bool ended = false; !ended; row.count++)
            if ((*cells++ = cut_cell(file, csv->separator, &ended, error)) == NULL)
                return false;
        CsvRow *kept = filled_width(&row) ? ARENA_PUSH(arena, csv->rows, csv->row_count) : NULL;
        if (kept)
            *kept = row;
    }
    return !arena->failed || error_no_memory(error);
}

static bool read_with_mark(const char *cell, char decimal, double *number)
{
    char respelt[LONGEST_NUMBER];
    const char *comma = strchr(cell, ',');
    if (decimal != ',')
        return text_to_number(cell, number);
    if (strlen(cell) >= sizeof respelt || strchr(cell, '.'))
        return false;
    text_copy(respelt, sizeof respelt, cell);
    if (comma)
        respelt[comma - cell] = '.';
    return text_to_number(respelt, number);
}

bool csv_is_numeric(const char *cell)
{
    double number = 0;
    return read_with_mark(cell, '.', &number) || read_with_mark(cell, ',', &number);
}

/* Like 1,234 or 1.234, which some locale reads as over a thousand. */
static bool could_be_thousands(const char *cell, char mark)
{
    const char *digits = cell + (*cell == '-' || *cell == '+');
    const size_t leading = strspn(digits, "0123456789");
    return leading >= 1 && leading <= 3 && *digits != '0' && digits[leading] == mark &&
           strspn(digits + leading + 1, "0123456789") == 3 && digits[leading + 4] == '\0';
}

static char find_decimal_mark(const Csv *csv)
{
    bool has_comma = false;
    for (size_t i = 0; i < csv->row_count; i++)
        for (size_t j = 0; j < csv->columns; j++) {
            const char *cell = csv->rows[i].cells[j], *mark = strpbrk(cell, ".,");
            if (!mark || !csv_is_numeric(cell))
                continue;
            if (!could_be_thousands(cell, *mark))
                return *mark;
            has_comma |= *mark == ',';
        }
    return has_comma || csv->separator == ';' ? '\0' : '.';
}

bool csv_parse(TextFile *file, Arena *arena, Csv *csv, FbError *error)
{
    *csv = (Csv){.path = file->path};
    if (text_starts(file->next, "sep=") && file->next[4] && file->next[4] != '"' && file->next[4] != '\n' &&
        file->next[5] == '\n')
        csv->separator = text_file_line(file)[4];
    else
        csv->separator = sniff_separator(file->next);
    if (!read_rows(file, arena, csv, error))
        return false;
    for (size_t i = 0; i < csv->row_count; i++)
        csv->columns = filled_width(&csv->rows[i]) > csv->columns ? filled_width(&csv->rows[i]) : csv->columns;
    while (csv->row_count > 1 && csv->columns > 1 && filled_width(csv->rows) == 1 &&
           !csv_is_numeric(csv->rows->cells[0])) {
        csv->rows++;
        csv->row_count--;
    }
    if (csv->row_count == 0)
        return refuse_at(error, file->path, 0, "has no rows");
    for (size_t i = 0; i < csv->row_count; i++)
        if (csv->rows[i].count < csv->columns)
            return refuse_at(error, file->path, csv->rows[i].line, "this row has %zu values, and another has %zu",
                             csv->rows[i].count, csv->columns);
    csv->decimal = find_decimal_mark(csv);
    return true;
}

bool csv_number(const Csv *csv, size_t row, size_t column, bool may_be_infinite, double *number, FbError *error)
{
    char *cell = csv->rows[row].cells[column];
    const TextFile place = {.path = csv->path, .line = csv->rows[row].line};
    if (!csv->decimal && (could_be_thousands(cell, ',') || could_be_thousands(cell, '.')))
        return text_file_refuse(
            &place, error,
            "'%s' could have a decimal mark or a thousands separator; save the file with commas between "
            "values, decimal points, and no thousands separators",
            cell);
    if (csv->decimal == ',' && csv_is_numeric(cell)) {
        if (!read_with_mark(cell, ',', number))
            return text_file_refuse(&place, error, "'%s' has a decimal point, and other numbers have a decimal comma",
                                    cell);
        return text_file_number(&place, number_text(*number).text, may_be_infinite, number, error);
    }
    if (text_file_number(&place, cell, may_be_infinite, number, error))
        return true;
    text_append(error->message, sizeof error->message, " (column %zu)", column + 1);
    return false;
}

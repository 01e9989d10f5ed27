#include "base/table.h"

#include "base/error.h"
#include "base/quote.h"
#include "base/text.h"

#include <math.h>
#include <stdarg.h>
#include <string.h>

enum { ROWS_AT_ONCE = 2000 };

const char *const format_names[] = {"text", "csv", "json", "markdown", "latex", NULL};

void table_begin(Table *table, FILE *out, Format format, const TableColumn *columns)
{
    *table = (Table){.out = out, .format = format, .columns = columns};
    for (; columns[table->column_count].name; table->column_count++)
        table->width[table->column_count] = utf8_width(columns[table->column_count].name);
}

static void write_aligned(const Table *t, const char *const *cells)
{
    size_t end = t->column_count;
    while (end > 1 && !*cells[end - 1])
        end--;
    for (size_t j = 0; j < end; j++) {
        const int padding = (int)(t->width[j] - utf8_width(cells[j]));
        const bool right = t->columns[j].numeric;
        fprintf(t->out, "%s%*s%s%*s", j ? "  " : "", right ? padding : 0, "", cells[j],
                right || j + 1 == end ? 0 : padding, "");
    }
    fputc('\n', t->out);
}

static void write_json(const Table *t, const char *const *cells)
{
    fputs(t->rows_written ? ",\n {" : "\n {", t->out);
    for (size_t j = 0; j < t->column_count; j++) {
        double number = NAN;
        fprintf(t->out, "%s\"%s\": ", j ? ", " : "", t->columns[j].name);
        if (!*cells[j] || (t->columns[j].numeric && text_to_number(cells[j], &number)))
            quote_json_number(t->out, number);
        else
            quote_json(t->out, cells[j]);
    }
    fputc('}', t->out);
}

static void write_row(const Table *t, const char *const *cells)
{
    static const struct {
        const char *open, *between, *close;
        void (*quote)(FILE *, const char *);
    } styles[] = {[FORMAT_CSV] = {"", ",", "\n", quote_csv},
                  [FORMAT_MARKDOWN] = {"| ", " | ", " |\n", quote_markdown},
                  [FORMAT_LATEX] = {"", " & ", " \\\\\n", quote_latex},
                  [FORMAT_HTML] = {"<tr><td>", "<td>", "\n", quote_html}};
    if (!styles[t->format].quote) {
        (t->format == FORMAT_TEXT ? write_aligned : write_json)(t, cells);
        return;
    }
    for (size_t j = 0; j < t->column_count; j++) {
        fputs(j ? styles[t->format].between : styles[t->format].open, t->out);
        styles[t->format].quote(t->out, cells[j]);
    }
    fputs(styles[t->format].close, t->out);
}

static void write_heading(const Table *t)
{
    const char *names[MOST_TABLE_COLUMNS] = {""};
    for (size_t j = 0; j < t->column_count; j++)
        names[j] = t->columns[j].name;
    if (t->format == FORMAT_JSON) {
        fputc('[', t->out);
        return;
    }
    if (t->format == FORMAT_LATEX) {
        fputs("\\begin{tabular}{", t->out);
        for (size_t j = 0; j < t->column_count; j++)
            fputc(t->columns[j].numeric ? 'r' : 'l', t->out);
        fputs("}\n\\toprule\n", t->out);
    }
    if (t->format == FORMAT_HTML)
        fputs("<table>\n", t->out);
    write_row(t, names);
    for (size_t j = 0; t->format == FORMAT_MARKDOWN && j < t->column_count; j++)
        fprintf(t->out, "|---%s%s", t->columns[j].numeric ? ":" : "", j + 1 == t->column_count ? "|\n" : "");
    if (t->format == FORMAT_LATEX)
        fputs("\\midrule\n", t->out);
}

static void flush(Table *t)
{
    if (t->arena.failed)
        return;
    if (t->rows_written == 0)
        write_heading(t);
    for (size_t k = 0; k + t->column_count <= t->cell_count; k += t->column_count, t->rows_written++)
        write_row(t, t->cells + k);
    arena_free(&t->arena);
    t->cell_count = 0;
}

void table_text(Table *table, const char *text)
{
    const size_t column = table->cell_count % table->column_count;
    char *copy = arena_string(&table->arena, text);
    const char **cell = copy ? ARENA_PUSH(&table->arena, table->cells, table->cell_count) : NULL;
    if (!cell)
        return;
    text_make_printable(copy);
    *cell = copy;
    if (utf8_width(copy) > table->width[column])
        table->width[column] = utf8_width(copy);
    if (table->cell_count == ROWS_AT_ONCE * table->column_count)
        flush(table);
}

void table_printf(Table *table, const char *format, ...)
{
    char text[FB_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    table_text(table, text);
}

void table_number(Table *table, double number, int digits)
{
    if (isnan(number))
        table_text(table, "");
    else if (table->format == FORMAT_CSV || table->format == FORMAT_JSON)
        table_text(table, number_text(number).text);
    else
        table_printf(table, "%.*g", digits, number);
}

bool table_end(Table *table, FbError *error)
{
    flush(table);
    const bool ok = !table->arena.failed;
    arena_free(&table->arena);
    fputs(table->format == FORMAT_JSON    ? "\n]\n"
          : table->format == FORMAT_LATEX ? "\\bottomrule\n\\end{tabular}\n"
                                          : "",
          table->out);
    if (table->format == FORMAT_HTML)
        fputs("</table>\n", table->out);
    return ok || error_no_memory(error);
}

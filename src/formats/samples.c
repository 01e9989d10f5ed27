#include "formats/samples.h"

#include "base/error.h"
#include "base/system.h"
#include "base/text.h"
#include "formats/csv.h"
#include "formats/matrix_file.h"

#include <string.h>
#include <strings.h>

typedef struct {
    TextFile *file;
    FbError *error;
    Arena scratch;
    Triplets features;
    size_t sample_count, feature_count;
    double *signs; /* +1 for the class seen first */
    const char *classes[2];
} Reader;

/* Numbers compare by value, so that 1, +1 and 1.0 are one class. */
static int compare_labels(const char *a, const char *b)
{
    double x = 0, y = 0;
    return text_to_number(a, &x) && text_to_number(b, &y) ? (x > y) - (x < y) : strcasecmp(a, b);
}

static bool add_label(Reader *r, const char *label)
{
    if (!*label || text_index((const char *[]){"nan", "na", "n/a", "#n/a", "null", NULL}, label) >= 0)
        return text_file_refuse(r->file, r->error, "the label is missing");
    int class = 0;
    while (class < 2 && r->classes[class] && compare_labels(r->classes[class], label) != 0)
        class ++;
    if (class == 2)
        return text_file_refuse(r->file, r->error,
                                "'%.40s' is a third label, after '%.40s' and '%.40s'; the problem has two classes",
                                label, r->classes[0], r->classes[1]);
    double *sign = ARENA_PUSH(&r->scratch, r->signs, r->sample_count);
    if (!sign)
        return error_no_memory(r->error);
    r->classes[class] = label;
    *sign = class == 0 ? 1 : -1;
    return true;
}

/* Features are kept at their own index, so that a file which counts from 0 needs no second reading. */
static bool read_libsvm_features(Reader *r, char *rest)
{
    size_t next = 0;
    for (char *word = NULL; (word = strtok_r(NULL, " \t", &rest)) != NULL;) {
        char *colon = strchr(word, ':');
        size_t index = 0;
        double value = 0;
        if (!colon)
            return text_file_refuse(r->file, r->error, "expected index:value, not '%.40s'", word);
        *colon = '\0';
        if (text_same(word, "qid"))
            continue;
        if (!text_to_count(word, LARGEST_DIMENSION, &index))
            return text_file_refuse(r->file, r->error, "'%.40s' is not a feature index within the limit of %d", word,
                                    LARGEST_DIMENSION);
        if (index < next)
            return text_file_refuse(r->file, r->error,
                                    "feature %zu is repeated or out of order; indices ascend along a line", index);
        if (!text_file_number(r->file, colon + 1, false, &value, r->error))
            return false;
        next = index + 1;
        if (next > 2 * r->feature_count && !memory_allows(800 * (double)next, "a feature index this large", r->error))
            return error_prefix(r->error, "%s:%ld: ", r->file->path, r->file->line);
        r->feature_count = next > r->feature_count ? next : r->feature_count;
        triplets_add(&r->features, r->sample_count - 1, index, value);
    }
    return true;
}

static bool read_libsvm(Reader *r)
{
    for (char *line = NULL; (line = text_file_line(r->file)) != NULL;) {
        char *rest = NULL;
        line[strcspn(line, "#")] = '\0';
        const char *label = strtok_r(line, " \t", &rest);
        if (label && !(add_label(r, strchr(label, ':') ? "" : label) && read_libsvm_features(r, rest)))
            return false;
    }
    bool counts_from_0 = r->features.count == 0;
    for (size_t k = 0; k < r->features.count; k++)
        counts_from_0 |= r->features.entry[k].col == 0;
    for (size_t k = 0; k < r->features.count; k++)
        r->features.entry[k].col -= !counts_from_0;
    r->feature_count -= !counts_from_0;
    return true;
}

static bool find_label_column(Reader *r, const Csv *csv, const char *label, size_t *column)
{
    Suggestion suggestion = {.typed = label};
    size_t matches = 0;
    for (size_t j = 0; j < csv->columns; j++) {
        suggestion_offer(&suggestion, csv->rows->cells[j]);
        if (text_same(csv->rows->cells[j], label) && matches++ == 0)
            *column = j;
    }
    r->file->line = csv->rows->line;
    if (matches > 1)
        return text_file_refuse(r->file, r->error, "%zu columns are named '%s'", matches, label);
    return matches == 1 ||
           text_file_refuse(r->file, r->error, "no column is named '%s'; set `label` to the column of the classes%s",
                            label, suggestion_hint(&suggestion));
}

static bool read_csv(Reader *r, const char *label)
{
    Csv csv;
    size_t label_column = 0;
    if (!csv_parse(r->file, &r->scratch, &csv, r->error) || !find_label_column(r, &csv, label, &label_column))
        return false;
    const size_t first = !*csv.rows->cells[0]; /* an unnamed first column is the index that pandas and R write */
    for (size_t j = first; j < csv.columns; j++)
        if (!*csv.rows->cells[j])
            return text_file_refuse(r->file, r->error, "column %zu has values but no name", j + 1);
    for (size_t i = 1; i < csv.row_count; i++) {
        char *class = csv.rows[i].cells[label_column];
        if (csv.decimal == ',' && csv_is_numeric(class) && strchr(class, ','))
            *strchr(class, ',') = '.';
        r->file->line = csv.rows[i].line;
        if (!add_label(r, class))
            return false;
        r->feature_count = 0;
        for (size_t j = first; j < csv.columns; j++) {
            double value = 0;
            if (j != label_column && !csv_number(&csv, i, j, false, &value, r->error))
                return false;
            if (value != 0)
                triplets_add(&r->features, i - 1, r->feature_count, value);
            r->feature_count += j != label_column;
        }
    }
    return true;
}

/* Some early line has a number, a colon and more as its second word, and nothing that separates cells before it. */
static bool is_libsvm(const char *text)
{
    for (int lines = 0; *text && lines < 100; lines++) {
        const char *word = text + strspn(text, " \t\n");
        const char *second = word + strcspn(word, " \t\n,;");
        second += strspn(second, " \t");
        const size_t digits = text_starts(second, "qid") ? 3 : strspn(second, "0123456789");
        if (*word != '#' && digits > 0 && second[digits] == ':')
            return true;
        text = word + strcspn(word, "\n");
    }
    return false;
}

static bool finish(Reader *r, Arena *arena, Samples *samples)
{
    if (!r->classes[1])
        return refuse_at(r->error, r->file->path, 0,
                         r->classes[0] ? "all samples have one label; the problem needs two classes"
                                       : "has no samples");
    if (r->features.count == 0)
        return refuse_at(r->error, r->file->path, 0, "has no feature that is not 0");
    for (size_t i = 0; compare_labels(r->classes[0], r->classes[1]) < 0 && i < r->sample_count; i++)
        r->signs[i] = -r->signs[i];
    samples->features = triplets_finish_fastest(&r->features, arena, r->sample_count, r->feature_count);
    samples->signs = arena_copy(arena, r->signs, r->sample_count * sizeof *r->signs);
    return samples->signs || error_no_memory(r->error);
}

bool samples_parse(TextFile *file, const char *label, Arena *arena, Samples *samples, FbError *error)
{
    Reader r = {.file = file, .error = error};
    const bool libsvm = !strcasestr(file->path, ".csv") && is_libsvm(file->next);
    const bool ok = (libsvm ? read_libsvm(&r) : read_csv(&r, label)) && finish(&r, arena, samples);
    triplets_free(&r.features);
    arena_free(&r.scratch);
    return ok;
}

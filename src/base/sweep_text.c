#include "base/sweep_text.h"

#include "base/text.h"

#include <string.h>

typedef struct {
    const char *start;
    int length, name_length;
} Line;

static bool next_line(const char **sweep, Line *line)
{
    *line = (Line){*sweep, (int)strcspn(*sweep, "\n"), (int)strcspn(*sweep, "=\n")};
    *sweep += line->length + ((*sweep)[line->length] != '\0');
    return line->name_length < line->length;
}

static bool is_named(Line line, const char *name)
{
    return (size_t)line.name_length == strlen(name) && text_starts(line.start, name);
}

static void append_value(Caption *caption, Line line)
{
    text_append(caption->text, sizeof caption->text, "%.*s", line.length - line.name_length - 1,
                line.start + line.name_length + 1);
}

Caption sweep_caption(const char *label, const char *sweep)
{
    Caption caption;
    const bool bracketed = label && *sweep;
    const char *separator = bracketed ? " (" : "";
    text_copy(caption.text, sizeof caption.text, label ? label : "");
    for (Line line; next_line(&sweep, &line); separator = ", ") {
        text_append(caption.text, sizeof caption.text, "%s%.*s = ", separator, line.name_length, line.start);
        append_value(&caption, line);
    }
    text_append(caption.text, sizeof caption.text, "%s", bracketed ? ")" : "");
    return caption;
}

Caption sweep_value(const char *sweep, const char *name)
{
    Caption value;
    value.text[0] = '\0';
    for (Line line; next_line(&sweep, &line);)
        if (is_named(line, name))
            append_value(&value, line);
    return value;
}

Caption sweep_name(const char *sweep, int index)
{
    Caption name = {""};
    for (Line line; next_line(&sweep, &line); index--)
        if (index == 0)
            text_append(name.text, sizeof name.text, "%.*s", line.name_length, line.start);
    return name;
}

Caption sweep_without(const char *sweep, const char *name)
{
    Caption rest;
    rest.text[0] = '\0';
    for (Line line; next_line(&sweep, &line);)
        if (!is_named(line, name))
            text_append(rest.text, sizeof rest.text, "%s%.*s", *rest.text ? "\n" : "", line.length, line.start);
    return rest;
}

#include "base/terminal.h"

#include "base/text.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>

enum { NARROWEST = 20, WIDEST = 100000 };

size_t terminal_width(FILE *out)
{
    const char *columns = getenv("COLUMNS");
    size_t width = 0;
    struct winsize window;
    if (!(columns && text_to_count(columns, WIDEST, &width)) && ioctl(fileno(out), TIOCGWINSZ, &window) == 0)
        width = window.ws_col;
    return width > 0 && width < NARROWEST ? NARROWEST : width;
}

TextLine take_line(const char **text, size_t width)
{
    TextLine all = {*text, 0, 0}, whole_words = all;
    while (all.start[all.bytes] && all.width < width) {
        const size_t length = utf8_length(all.start + all.bytes);
        all.bytes += length ? (int)length : 1;
        all.width++;
        if (all.start[all.bytes] == ' ' || !all.start[all.bytes])
            whole_words = all;
    }
    const TextLine line = whole_words.bytes > 0 ? whole_words : all;
    *text += line.bytes;
    *text += strspn(*text, " ");
    return line;
}

void write_paragraph(FILE *out, const char *text, size_t indent, size_t width)
{
    while (*text) {
        const TextLine line = take_line(&text, width > indent ? width - indent : SIZE_MAX);
        fprintf(out, "%*s%.*s\n", (int)indent, "", line.bytes, line.start);
    }
}

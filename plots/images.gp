# ---- Pictures side by side ----

width = larger(2.7 * columns, widest_text)
cell_width = width / columns
cell_height = 2.9
height = title_height + rows * cell_height + note_height

unset tics
unset border
set size ratio -1
set autoscale fix

do for [f = 1:3] {
    eval open_output(f)
    set multiplot
    do for [p = 1:panels] {
        x0 = ((p - 1) % columns) * cell_width
        y0 = height - title_height - ((p - 1) / columns + 1) * cell_height
        eval place(x0 + 0.07, y0 + 0.07, x0 + cell_width - 0.07, y0 + cell_height - 0.27)
        unset label
        set label heading[p] at screen (x0 + cell_width / 2) / width, (y0 + cell_height - 0.14) / height center noenhanced
        if (p == panels) {
            eval add_title_and_note
        }
        plot picture[p] binary filetype=png with rgbimage
    }
    unset multiplot
    unset output
}

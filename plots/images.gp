# ---- Pictures side by side ----

unset tics
unset border
set size ratio -1
set autoscale fix

do for [f = 1:3] {
    if (terminal_of[f] eq '') {
        continue
    }
    eval open_output(f)
    set multiplot
    do for [p = 1:panels] {
        eval place(p)
        unset label
        do for [t = 1:(p == panels ? texts : 0)] {
            eval add_text(t)
        }
        plot picture[p] binary filetype=png with rgbimage
    }
    unset multiplot
    unset output
}

# Bash completion for flagbench. Verbs, options and names come from the program itself.
# shellcheck shell=bash

_flagbench_names() {
    "$1" list "${@:2}" 2>/dev/null | awk '/^  / { print $1 }'
}

_flagbench() {
    local program=${COMP_WORDS[0]} verb=${COMP_WORDS[1]}
    local word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD - 1]} words=
    if ((COMP_CWORD == 1)); then
        words="$("$program" --help | awk '/^  [a-z]/ { print $1 }') --help --version"
    elif [[ $word == -* ]]; then
        words="$("$program" "$verb" --help 2>/dev/null | awk '/^  --/ { print $1 }') --help"
    elif [[ $before == --format && $verb == dump ]]; then
        words="mtx npz mat"
    elif [[ $before == --format ]]; then
        words="text csv json markdown latex"
    elif [[ $before == --by ]]; then
        words="iterations seconds products inner_iterations"
    elif [[ $before == --success ]]; then
        words="gap kkt"
    elif [[ $before == --layout ]]; then
        words="long wide summary"
    elif [[ $verb == list ]]; then
        words="methods maps problems experiments"
    elif [[ $verb == describe ]]; then
        words=$(_flagbench_names "$program")
    elif [[ $verb == init ]]; then
        words=$(_flagbench_names "$program" experiments)
    fi
    # With no words, the shell completes file names.
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}

complete -o default -F _flagbench flagbench

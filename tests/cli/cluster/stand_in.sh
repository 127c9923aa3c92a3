#!/bin/sh
# Stands in for the commands of OpenPBS and LSF, by the name it is called with, after their manuals.
# Beside it: `calls` logs each call, `hook` is read first and may misbehave, `held` keeps tasks
# queued, `limit` holds the largest array, and `jobs/ID/` holds each task's state and process id.
home=${0%/*} verb=${0##*/}
echo "$verb $*" >> "$home/calls"
[ -e "$home/hook" ] && . "$home/hook"
limit=1000
[ -e "$home/limit" ] && read -r limit < "$home/limit"

fail() { echo "$2" >&2; exit "$1"; }

# A task is queued until its folder exists, and then running until that holds `end`.
state() {
    if [ -e "$1/end" ]; then read -r state < "$1/end"
    elif [ -d "$1" ]; then state=RUN
    else state=PEND; fi
}

lane() {
    for task in $(seq "$size"); do
        while [ -e "$home/held" ] && [ ! -d "$job/$task" ]; do sleep 0.1; done
        mkdir "$job/$task" || continue
        [ "$variable" ] && export "$variable=$task"
        "$shell" "$job/script" >> "$(echo "$log" | sed "s/$pattern/$task/")" 2>&1 &
        echo $! > "$job/$task/pid"
        if wait $!; then end=DONE; else end=EXIT; fi
        echo $end > "$job/$task/ending" && mv "$job/$task/ending" "$job/$task/end"
    done
}

# Reads the script from standard input.
submit() {
    size=${range#1-} size=${size%\%*} throttle=$size id=100
    case $range in *%*) throttle=${range#*%} ;; esac
    [ "$size" -le "$limit" ] || fail 1 "$1"
    mkdir -p "$home/jobs"
    until mkdir "$home/jobs/$id" 2>/dev/null; do id=$((id + 1)); done
    job=$home/jobs/$id
    cat > "$job/script"
    echo "$name $size" > "$job/about"
    for _ in $(seq "$throttle"); do lane < /dev/null > /dev/null 2>&1 & done
}

# Takes 100, 100[2], 100[].head and the like.
cancel() {
    job=$home/jobs/${1%%[.\[]*}
    read -r name size < "$job/about"
    tasks=$(echo "$1" | sed -n 's/.*\[\([0-9]*\)\].*/\1/p')
    for task in ${tasks:-$(seq "$size" -1 1)}; do
        if mkdir "$job/$task" 2>/dev/null; then echo EXIT > "$job/$task/end"
        elif [ ! -e "$job/$task/end" ]; then
            until [ -s "$job/$task/pid" ] || [ ! -d "$job" ]; do sleep 0.1; done
            kill "$(cat "$job/$task/pid")" 2>/dev/null || :
        fi
    done
}

case $verb in
qsub)
    range=1-1 variable='' pattern='\^array_index\^'
    while getopts Vr:S:q:A:l:J:N:j:o: flag; do
        case $flag in
        J) range=$OPTARG variable=PBS_ARRAY_INDEX ;;
        N) name=$OPTARG ;; o) log=$OPTARG ;; S) shell=$OPTARG ;;
        q) [ "$OPTARG" = workq ] || fail 170 "qsub: Unknown queue" ;;
        \?) exit 2 ;;
        esac
    done
    shift $((OPTIND - 1))
    [ "$variable" ] && [ "${range%\%*}" = 1-1 ] && fail 2 "qsub: illegal -J value"
    submit "qsub: Array job exceeds server or queue size limit" < "$1"
    echo "$id${variable:+[]}.head" ;;
qselect)
    for job in "$home"/jobs/*; do
        [ -s "$job/about" ] && read -r name size < "$job/about" && [ "$name" = "$2" ] || continue
        if [ "$size" = 1 ]; then echo "${job##*/}.head"; else echo "${job##*/}[].head"; fi
    done ;;
qstat)
    [ "$1" = -B ] && { printf 'Server: head\n    max_array_size = %s\n' "$limit"; exit; }
    shift 2
    code=0
    for full in "$@"; do
        id=${full%%[.\[]*} text='' live=''
        read -r name size < "$home/jobs/$id/about"
        for task in $(seq "$size"); do
            state "$home/jobs/$id/$task"
            case $state in PEND) state=Q live=1 ;; RUN) state=R live=1 ;; *) state=X ;; esac
            [ "$size" = 1 ] && own=$full || own="${id}[$task].head"
            text="${text}Job Id: $own\n    Job_Name = $name\n    job_state = $state\n$comment\n"
        done
        if [ "$live" ]; then printf %b "$text"
        else echo "qstat: Unknown Job Id $full" >&2; code=153; fi
    done
    exit $code ;;
bsub)
    variable=LSB_JOBINDEX pattern=%I shell=/bin/bash
    [ -x $shell ] || shell=/bin/sh
    while getopts q:P:W:n:R:M:J:o: flag; do
        case $flag in
        J) name=${OPTARG%%\[*} range=$(echo "${OPTARG#*\[}" | tr -d ']') ;;
        o) log=$OPTARG ;;
        q) [ "$OPTARG" = normal ] || fail 255 "$OPTARG: No such queue. Job not submitted." ;;
        \?) exit 255 ;;
        esac
    done
    submit "Job array index too large. Job not submitted."
    echo "Job <$id> is submitted to default queue <normal>." ;;
bjobs)
    [ -d "$home/jobs" ] || fail 255 "Job <pfail-*> is not found"
    for job in "$home"/jobs/*; do
        [ -s "$job/about" ] && read -r name size < "$job/about" || continue
        for task in $(seq "$size"); do
            state "$job/$task"
            echo "${name}[$task]|${job##*/}|$task|$state|-"
        done
    done ;;
bparams) echo "	MAX_JOB_ARRAY_SIZE = $limit" ;;
qdel | bkill) for id in "$@"; do cancel "$id"; done ;;
esac

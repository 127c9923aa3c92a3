#!/bin/sh
# How far a round tie rod is from yielding, in MPa. Usage: driver.sh PARAMETERS RESULTS
LC_ALL=C awk '
    { value[$2] = $1 }
    END {
        area = atan2(1, 1) * value["diameter"] ^ 2
        printf "%.15e margin\n", value["strength"] - value["force"] / area
    }
' "$1" > "$2"

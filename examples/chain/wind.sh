#!/bin/sh
# The wind's force on a sign of 16 m^2. Usage: wind.sh SPEED DRAG
LC_ALL=C awk -v speed="$1" -v drag="$2" 'BEGIN {
    pressure = 0.5 * 1.25 * speed ^ 2
    printf "force = %.12e kN\n", pressure * drag * 16 / 1000
}'

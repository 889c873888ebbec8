#!/bin/sh
# Usage: throw.sh ANGLE GRAMS MATERIAL
#
# Simulates a ball thrown with 100 joules, shared with an arm of 300 grams, and slowed by the air.
# The last line of output is the result: the distance in metres, with the flight time as a metric.
set -eu

case $3 in
cork) density=240 ;;
oak) density=750 ;;
steel) density=7850 ;;
*) echo "unknown material: $3" >&2 && exit 1 ;;
esac

LC_ALL=C awk -v angle="$1" -v grams="$2" -v density="$density" 'BEGIN {
    pi = atan2(0, -1); step = 0.001; mass = grams / 1000
    radius = (3 * mass / (4 * pi * density)) ^ (1 / 3)
    drag = 0.5 * 1.2 * 0.47 * pi * radius ^ 2 / mass
    speed = sqrt(2 * 100 / (mass + 0.3))
    across = speed * cos(angle * pi / 180); up = speed * sin(angle * pi / 180)
    for (height = 2; height > 0; seconds += step) {
        slowing = drag * sqrt(across ^ 2 + up ^ 2)
        across -= step * slowing * across; up -= step * (slowing * up + 9.81)
        distance += step * across; height += step * up
    }
    printf "{\"value\": %.3f, \"seconds\": %.3f}\n", distance, seconds
}'

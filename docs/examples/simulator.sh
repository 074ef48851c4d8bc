#!/bin/sh
# A stand-in for a simulator: it reads rows of id,x1,x2, and writes rows of id,value.
awk -F, '$1 != "id" { printf "%s,%.17g\n", $1, exp($2) * cos($3) }'

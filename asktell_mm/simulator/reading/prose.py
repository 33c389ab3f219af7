"""What a line of text says about the numbers around it."""

import re

ASIDE = re.compile(r"\W*+(?:warn(?:ing)?|note|info|caution)\b", re.IGNORECASE)
NOTHING = re.compile(r"\W*+(?:[Nn]o [a-z]|NO \w+ \w|(?i:none|nothing|empty|0 rows)\b)|.*\(0x\d+\)")
OMITTED = re.compile(r"[\s\[]*+(?:\.{2,3}(?:[\s,]++\.{2,3})*+,?\s*$|reached .*omitted)")
SCALE = re.compile(r"\s*+(?:[\d.]++(?:e[+-]?\d+)?\s++\*\s*$|Common scale factor)", re.IGNORECASE)
SCALED = "has a common factor, in line {}; print the numbers in full (format short g)"
WRAPPED = re.compile(r"\s*+Columns? (\d+)(?: (?:through|and) \d+)?:?\s*$")  # a wide matrix's part
RULE = re.compile(r"\s*+[-=*_+|~#:][-=*_+|~#:\s]*+")

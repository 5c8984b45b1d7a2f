# Shared by all plots. They run in the directory that holds the CSV files.
set datafile separator ","
set datafile columnheaders
set border 3 lc rgb "#555555"
set tics nomirror
set grid lc rgb "#dddddd" lt 1
set key noautotitle Left reverse samplen 2

svg(width, height) = sprintf( \
  "set terminal svg size %d,%d font 'sans-serif,12' background 'white'", width, height)

# Okabe and Ito's colours, one for each filter.
colour(name) = name eq "defaults" ? "#0072b2" : name eq "paper" ? "#d55e00" : \
  name eq "particle" ? "#009e73" : name eq "gauss-hermite" ? "#cc79a7" : \
  name eq "continuous" ? "#56b4e9" : name eq "ekf" ? "#e69f00" : "#000000"

# The header and the rows of a table that begin with the given cells.
rows(table, cells) = sprintf("< sed -n '1p;/^%s,/p' %s.csv", cells, table)
of_order(table, name, order) = rows(table, sprintf("%s,%d", name, order))

# A rival has no order N. This repeats its row at both ends of that axis.
level(table, name) = sprintf( \
  "< sed -n '1p;/^%s,0,/{s/,0,/,2,/p;s/,2,/,15,/p;}' %s.csv", name, table)

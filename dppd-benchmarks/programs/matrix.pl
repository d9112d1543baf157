% Transposes a matrix, given as a list of rows, by peeling off one column at a time.

columns(Rows, []) :-
    exhausted(Rows).
columns(Rows, [Column|Columns]) :-
    peel(Rows, Column, Shorter),
    columns(Shorter, Columns).

exhausted([]).
exhausted([[]|Rows]) :-
    exhausted(Rows).

peel([], [], []).
peel([[X|Row]|Rows], [X|Column], [Row|Shorter]) :-
    peel(Rows, Column, Shorter).

% A Turing machine. The tape is the cells to the left, reversed, and those from the head on.

compute(Table, Input, Output) :-
    steps(start, Table, [], Input, Output).

steps(stop, _, Left, Right, Tape) :-
    rewind(Left, Right, Tape).
steps(State, Table, Left0, Right0, Tape) :-
    scanned(Right0, Read, Rest),
    entry(Table, on(State, Read, Written, Direction, Next)),
    move(Direction, Left0, Written, Rest, Left, Right),
    steps(Next, Table, Left, Right, Tape).

scanned([], blank, []).
scanned([Cell|Rest], Cell, Rest).

entry([Entry|_], Entry).
entry([_|Table], Entry) :-
    entry(Table, Entry).

move(right, Left, Cell, Right, [Cell|Left], Right).
move(left, Left0, Cell, Right, Left, [Previous, Cell|Right]) :-
    scanned(Left0, Previous, Left).

rewind([], Tape, Tape).
rewind([Cell|Left], Right, Tape) :-
    rewind(Left, [Cell|Right], Tape).

% Compositions that build a structure only to take it apart again.

join3(Xs, Ys, Zs, All) :-
    join(Xs, Ys, Front),
    join(Front, Zs, All).

join([], Ys, Ys).
join([X|Xs], Ys, [X|Zs]) :-
    join(Xs, Ys, Zs).

mirrored_size(Tree, Size) :-
    mirror(Tree, Mirrored),
    size(Mirrored, zero, Size).

mirror(tip, tip).
mirror(fork(Left, Right), fork(NewLeft, NewRight)) :-
    mirror(Left, NewRight),
    mirror(Right, NewLeft).

size(tip, N, s(N)).
size(fork(Left, Right), N0, N) :-
    size(Left, N0, N1),
    size(Right, N1, N).

% A meta-interpreter that reports the height of each proof, over a small database about a library.

prove([], Height, Height).
prove([Goal|Goals], Height0, Height) :-
    fact(Goal, Body),
    prove(Body, zero, Below),
    higher(Height0, s(Below), Height1),
    prove(Goals, Height1, Height).

higher(zero, N, N).
higher(s(M), zero, s(M)).
higher(s(M), s(N), s(K)) :-
    higher(M, N, K).

fact(on_shelf(Book, [Book|_]), []).
fact(on_shelf(Book, [_|Books]), [on_shelf(Book, Books)]).
fact(available(Book, Wanted, Shelf), [on_shelf(Book, Wanted), on_shelf(Book, Shelf), lendable(Book)]).
fact(lendable(novel(_)), []).
fact(lendable(poems(_)), []).
fact(lendable(boxed(Book)), [lendable(Book)]).
fact(returned([], Shelf, Shelf), []).
fact(returned([Book|Books], Shelf, [Book|Rest]), [returned(Books, Shelf, Rest)]).

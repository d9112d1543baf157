% A backtracking matcher for regular expressions. The body of a repetition must consume input.

accepts(Expression, Word) :-
    consume(Expression, Word, []).

consume(nothing, Word, Word).
consume(letter(L), [L|Rest], Rest).
consume(any, [_|Rest], Rest).
consume(seq(First, Second), Word, Rest) :-
    consume(First, Word, Middle),
    consume(Second, Middle, Rest).
consume(alt(Left, _), Word, Rest) :-
    consume(Left, Word, Rest).
consume(alt(_, Right), Word, Rest) :-
    consume(Right, Word, Rest).
consume(many(_), Word, Word).
consume(many(Body), Word, Rest) :-
    consume(Body, Word, Middle),
    consume(many(Body), Middle, Rest).
consume(some(Body), Word, Rest) :-
    consume(Body, Word, Middle),
    consume(many(Body), Middle, Rest).
